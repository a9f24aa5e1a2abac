/* Targets that decode their own groups. */
#include <stdlib.h>
#include <string.h>

#include "model.h"
#include "remote.h"

#define ALL (~(hb_set)0)

static const struct plan TWO_641 = {2, {{6, 4, 1}, {6, 4, 1}}};
static const struct plan THREE_431 = {3, {{4, 3, 1}, {4, 3, 1}, {4, 3, 1}}};

static struct hb_member_stats *stats_of(uint32_t slot) {
    return &rig.array->members.stats.members[slot];
}

static void scribble(hb_set slots, uint64_t stripe) {
    HB_EACH(slot, slots) {
        disk_scribble(member_disk(slot), strip_offset(stripe), STRIP);
    }
}

/* Fills the first slots, and returns the traffic of the rebuild without that of the superblocks.
 */
static uint64_t rebuild_first(uint32_t count) {
    for (uint32_t slot = 0; slot < count; slot++) rig_remove(slot);
    rig.array->rebuild.lane_count = 0; /* no lanes, until all have joined */
    for (uint32_t slot = 0; slot < count; slot++) {
        remote_wrap(0, rig.member_count + slot);
        CHECK_EQ(rig_replace(slot, rig.member_count + slot), 0);
    }
    sim_run();
    rig.array->rebuild.lane_count = rig.array->scrub.lane_count;
    remote_traffic();
    hb_members_notify(&rig.array->members);
    while (hb_members_rebuilt(&rig.array->members) != hb_first(count)) CHECK(sim_step());
    uint64_t traffic = remote_traffic();
    sim_run();
    return traffic;
}

TEST(a_degraded_or_verified_read_is_one_command_with_its_own_bytes) {
    for (int verify = 0; verify < 2; verify++) {
        remote_start(&TWO_641, ALL, verify, false);
        if (verify)
            scribble(hb_one(0), 0);
        else
            rig_remove(0);
        sim_run();
        remote_traffic();
        CHECK(model_read(0, STRIP));
        CHECK_EQ(remote_traffic(), STRIP);
        CHECK_EQ(rig.array->members.stats.groups[0].commands, 1);
        CHECK_EQ(verify ? stats_of(0)->target_corrections : stats_of(0)->target_repairs, 1);
        model_check();
        if (verify) rig_check_parity();
        remote_fini();
    }
}

TEST(a_rebuild_moves_only_the_streams_past_the_local_bound) {
    for (uint32_t lost = 1; lost <= 5; lost++) {
        remote_start(&THREE_431, ALL, false, lost & 1);
        uint32_t streams = lost > 2 ? lost - 2 : 0; /* from each of two groups, and their sum */
        CHECK_EQ(rebuild_first(lost), 3 * streams * STRIPES * STRIP);
        CHECK_EQ(stats_of(0)->target_repairs, STRIPES);
        model_check();
        rig_check_parity();
        remote_fini();
    }
}

TEST(a_scrub_moves_crcs_and_summaries_only_for_damage_past_the_local_bound) {
    remote_start(&TWO_641, ALL, false, false);
    scribble(hb_one(3) | hb_one(19), 1);
    remote_traffic();
    rig_scrub();
    CHECK_EQ(remote_traffic(), STRIPES * 2 * 8);
    CHECK(rig.array->scrub.repaired_stripes == 1 && stats_of(19)->local_corrections == 1);
    scribble(hb_one(11) | hb_one(12) | hb_one(17), 4);
    rig_scrub();
    CHECK_EQ(remote_traffic(), STRIPES * 2 * 8 + 8 + 2 * 2 * STRIP);
    CHECK(stats_of(11)->global_corrections == 1 && stats_of(11)->target_corrections == 1);
    rig_check_parity();
    model_check();
    remote_fini();
}

/* A group that missed a write is sound in itself. Only the checks between groups show it. */
TEST(a_scrub_on_targets_still_checks_between_the_groups) {
    for (hb_set groups = 1; groups <= 3; groups++) {
        static uint8_t old[10][STRIP];
        remote_start(&TWO_641, groups, false, false);
        for (uint32_t i = 0; i < 10; i++)
            memcpy(old[i], rig.disks[10 + i].bytes + strip_offset(0), STRIP);
        CHECK(model_write(0, SECTOR));
        for (uint32_t i = 0; i < 10; i++)
            memcpy(rig.disks[10 + i].bytes + strip_offset(0), old[i], STRIP);
        rig_scrub();
        CHECK_EQ(rig.array->scrub.repaired_stripes + rig.array->scrub.bad_stripes, 1);
        remote_fini();
    }
}

TEST(the_host_works_only_for_the_group_that_has_no_target) {
    remote_start(&TWO_641, 1, false, false);
    scribble(hb_one(3) | hb_one(12), 1);
    CHECK(model_read(6 * STRIP, SECTOR)); /* with the check of identity after the refused probe */
    remote_traffic();
    rig_scrub();
    CHECK_EQ(remote_traffic(), STRIPES * (8 + 10 * STRIP) + STRIP);
    CHECK(stats_of(3)->target_corrections == 1 && stats_of(12)->target_corrections == 0);
    rebuild_first(4);
    CHECK(stats_of(0)->target_repairs == STRIPES && stats_of(0)->global_repairs == STRIPES);
    model_check();
    rig_check_parity();
    remote_fini();
}

TEST(the_host_does_the_work_when_a_command_fails) {
    remote_start(&TWO_641, ALL, true, false);
    rig.disks[4].bad_sector = strip_offset(0);
    CHECK(model_read(0, STRIP));
    CHECK_EQ(rig.array->members.stats.groups[0].failed_commands, 1);
    sim_run();
    CHECK_EQ(rig.array->stripes.probes.ready, 3);
    rig_scrub();
    CHECK_EQ(rig.disks[4].bad_sector, 0);

    rig_remove(0); /* its replacement is on no target */
    CHECK_EQ(rig_replace(0, 20), 0);
    sim_pass(HB_SECOND);
    CHECK_EQ(rig.array->stripes.probes.ready, 2);
    model_check();
    rig_check_parity();
    remote_fini();
}

TEST(a_target_that_could_not_read_a_superblock_tries_again) {
    remote_start(&TWO_641, ALL, true, false);
    hb_target_set_device(&remotes[0].target, 4, &rig.disks[4].device);
    rig.disks[4].fail_reads = true;
    struct hb_command probe = hb_probe_address(&rig.array->stripes, HB_OP_PROBE, 0, 0, 0);
    for (uint32_t i = 0; i < REMOTE_THREADS; i++)
        hb_view_load(&remotes[0].servers[i].view, &probe, free, NULL);
    sim_run();
    rig.disks[4].fail_reads = false;
    CHECK(model_read(0, STRIP));
    sim_run();
    CHECK(rig.array->members.stats.groups[0].failed_commands == 1 &&
          rig.array->stripes.probes.ready == 3);
    remote_fini();
}

TEST(a_layout_past_the_limits_of_the_commands_stays_on_the_host) {
    static const struct plan wide = {2, {{1, 2, 1}, {40, 13, 12}}};
    remote_start(&wide, 0, true, false);
    for (uint32_t disk = 0; disk < 3; disk++) remote_wrap(0, disk);
    sim_pass(3 * HB_SECOND);
    CHECK_EQ(rig.array->stripes.probes.ready, 0);
    rig_scrub();
    remote_fini();
}

TEST(a_command_that_outlives_its_abort_spoils_no_later_write) {
    remote_start(&TWO_641, ALL, true, false);
    scribble(hb_one(0), 0);
    rig.disks[0].write_delay = 100000;
    remote_abort_odds = 1;
    CHECK(model_read(0, STRIP) && model_write(0, STRIP));
    remote_abort_odds = 0;
    sim_run();
    rig_check_parity();
    remote_fini();
}

/* The command waits for the lease of member 1, which has no unflushed write and so stays online. */
TEST(a_command_that_was_held_does_not_read_members_that_lost_their_cache_meanwhile) {
    EACH_SEED(seed, 10) {
        remote_start(&RS_4_2, ALL, false, true);
        model.may_fail = true;
        rig_remove(0);
        sim_run();
        CHECK(model_write(0, SECTOR));
        HB_EACH(disk, first_disks()) {
            disk_cut_path(&rig.disks[disk], false);
        }
        hb_lease_doubt(&rig.array->members.leases[1]);
        CHECK(model_submit_read(0, 0, SECTOR));
        sim_pass(HB_SECOND);
        HB_EACH(disk, first_disks()) {
            disk_lose_power(&rig.disks[disk]);
            rig.disks[disk].is_unreachable = false;
        }
        model_drain();
        sim_pass(4 * HB_SECOND);
        model_check();
        remote_fini();
    }
}

TEST(aborts_and_slow_targets_under_load_give_no_wrong_byte) {
    static const struct plan *const plans[] = {&TWO_641, &THREE_431, &TWO_621, &UNEQUAL, &RS_4_2};
    EACH_SEED(seed, 60) {
        remote_start(plans[seed % 5], seed % 7 ? ALL : 1, true, seed & 1);
        for (uint32_t disk = 0; disk < rig.disk_count; disk++)
            rig.disks[disk].slowness = below(2) * 20;
        remote_abort_odds = 3;
        for (uint32_t turn = 0; turn < 3; turn++) {
            uint32_t slot = below(rig.plan->groups[0].data), spare = rig.member_count + turn;
            for (uint32_t stripe = 0; stripe < STRIPES; stripe++) scribble(hb_one(slot), stripe);
            model_load(6000);
            model_drain();
            rig_scrub();
            rig_remove(slot);
            remote_wrap(0, spare);
            rig.disks[spare].slowness = 200;
            rig_begin_replace(slot, spare);
            model_load(8000);
            model_drain();
            sim_pass(2 * HB_SECOND);
            rig_check_parity();
        }
        model_check();
        remote_fini();
    }
}

static enum hb_verdict g_verdict;

static void judged(struct hb_call *call, enum hb_verdict verdict) {
    (void)call;
    g_verdict = verdict;
}

static enum hb_verdict send_capsule(struct hb_capsule capsule, uint64_t data_len) {
    static uint8_t data[2 * HB_COMMAND_DATA];
    struct iovec iov = {data + sizeof data - data_len, data_len};
    struct hb_call call = {
        .capsule = capsule, .index = 1, .iov = &iov, .data_len = data_len, .done = judged};
    rig_reset_counts();
    hb_serve(&remotes[0].servers[0], &call);
    sim_run();
    CHECK(g_verdict == HB_VERDICT_DONE || rig_writes(first_disks()) == 0);
    return g_verdict;
}

static struct hb_command rebuild_command(void) {
    struct hb_command command = hb_probe_address(&rig.array->stripes, HB_OP_REBUILD, 0, 0x3fe, 1);
    command.block = strip_offset(0) / SECTOR;
    command.block_count = STRIPES * STRIP / SECTOR;
    return command;
}

#define CHECK_VERDICT(change, data_len, verdict)                                                   \
    do {                                                                                           \
        struct hb_command command = rebuild_command();                                             \
        struct hb_capsule capsule;                                                                 \
        change;                                                                                    \
        hb_command_encode(&command, &capsule);                                                     \
        CHECK_EQ(send_capsule(capsule, data_len), verdict);                                        \
    } while (0)

TEST(a_target_refuses_a_malformed_or_foreign_command_and_writes_nothing) {
    remote_start(&TWO_641, ALL, false, false);
    CHECK_VERDICT(command.array++, 0, HB_VERDICT_FOREIGN);
    CHECK_VERDICT(command.generation--, 0, HB_VERDICT_FOREIGN);
    CHECK_VERDICT(command.generation++, 0, HB_VERDICT_FOREIGN);
    CHECK_VERDICT(command.block--, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.block++, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.block_count = 0, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.wanted = 1 << 10, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.wanted = 3, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.readable |= 1u << 29, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT((command.opcode = HB_OP_REPAIR, command.streams = 4), STRIPES * STRIP,
                  HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.opcode = HB_OP_READ, STRIP, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.opcode = 0xc4, 0, HB_VERDICT_UNKNOWN_OPCODE);
    for (int repeat = 0; repeat < 2; repeat++)
        CHECK_VERDICT(scribble(!repeat, 2), 0, HB_VERDICT_DONE);
    rig_check_parity();
    hb_target_set_device(&remotes[0].target, 5, NULL);
    CHECK_VERDICT((void)0, 0, HB_VERDICT_FOREIGN);
    remote_fini();
}

TEST(with_rotation_a_command_stays_within_one_strip) {
    rig_next.rotates = true;
    remote_start(&TWO_641, ALL, false, false);
    CHECK_VERDICT(command.block_count = STRIP / SECTOR + 1, 0, HB_VERDICT_MALFORMED);
    CHECK_VERDICT(command.block_count = STRIP / SECTOR, 0, HB_VERDICT_DONE);
    rig_check_parity();
    remote_fini();
}

TEST(no_command_touches_a_header_or_another_group) {
    static const uint8_t opcodes[] = {HB_OP_REBUILD, HB_OP_REPAIR, HB_OP_PROBE,
                                      HB_OP_READ,    HB_OP_SCRUB,  HB_OP_SUMMARY};
    static uint8_t headers[10][HB_HEADER_SIZE];
    uint32_t accepted = 0;
    remote_start(&TWO_641, ALL, false, false);
    for (uint32_t i = 0; i < 10; i++) memcpy(headers[i], rig.disks[i].bytes, HB_HEADER_SIZE);
    for (uint32_t round = 0; round < 20000; round++) {
        struct hb_command command = rebuild_command();
        struct hb_capsule capsule;
        command.opcode = opcodes[below(6)];
        command.verify = below(2);
        command.block_count = below(20);
        command.wanted = below(2) * (below(1024) & below(1024));
        command.readable = (below(1024) | below(1024) | below(1024)) & ~command.wanted;
        command.streams = below(2) * below(4);
        hb_command_encode(&command, &capsule);
        if (below(2)) capsule.dwords[below(16)] ^= 1u << below(32);
        uint64_t len =
            below(8) ? hb_command_data_len(&command, SECTOR) : below(2 * HB_COMMAND_DATA);
        accepted += send_capsule(capsule, len) == HB_VERDICT_DONE;
        CHECK_EQ(rig_reads(0xffc00) + rig_writes(0xffc00), 0);
    }
    for (uint32_t i = 0; i < 10; i++)
        CHECK(memcmp(headers[i], rig.disks[i].bytes, HB_HEADER_SIZE) == 0);
    CHECK(accepted > 1000);
    remote_fini();
}
