/* Groups that are added to a running array. */
#include <errno.h>
#include <string.h>

#include "model.h"
#include "remote.h"

static const struct plan THREE_621 = {3, {{6, 2, 1}, {6, 2, 1}, {6, 2, 1}}};
static const struct plan THREE_221 = {3, {{2, 2, 1}, {2, 2, 1}, {2, 2, 1}}};

static void start_filled(const struct plan *plan, uint32_t later_groups, uint32_t variant) {
    rig_next = (struct rig_next){.rotates = variant & 4, .later_groups = later_groups};
    rig_start_either(plan, variant);
    model_fill();
}

static int add_group(void) {
    rig_begin_add_group(NULL);
    return rig_wait();
}

static uint64_t size_in_strips(void) { return rig.array->metadata.size / STRIP; }

static bool is_growing(void) {
    return hb_layout_size(hb_layout_widest(rig_layout())) != rig.array->metadata.size;
}

/* Adds the group, and holds the growth when three stripes are done. */
static void grow_halfway(void) {
    uint32_t first = rig.member_count;
    rig.array->rebuild.lane_count = 1;
    rig_begin_add_group(NULL);
    while (rig.array->members.rebuild_offset[first] < 2 ||
           !hb_sweep_is_in_flight(&rig.array->rebuild))
        CHECK(sim_step());
    rig.array->rebuild.lane_count = 0;
    CHECK_EQ(rig_wait(), 0);
    sim_run();
    CHECK_EQ(rig.array->members.rebuild_offset[first], 3);
}

static void grow_on(void) {
    rig.array->rebuild.lane_count = 2;
    sim_pass(2 * HB_SECOND);
}

TEST(a_growth_writes_no_strip_of_an_old_member_and_appends_zeros) {
    static uint8_t before[16][STRIPES * STRIP];
    for (uint32_t variant = 0; variant < 8; variant++) {
        start_filled(&THREE_621, 1, variant);
        for (uint32_t i = 0; i < 16; i++)
            memcpy(before[i], rig.disks[i].bytes + strip_offset(0), sizeof *before);
        CHECK_EQ(add_group(), 0);
        sim_run();
        CHECK_EQ(size_in_strips(), STRIPES * 18);
        for (uint32_t i = 0; i < 16; i++)
            CHECK(memcmp(before[i], rig.disks[i].bytes + strip_offset(0), sizeof *before) == 0);
        model_check();
        rig_check_parity();

        CHECK(model_write((STRIPES * 12 + 2 * 6 + 5) * STRIP, SECTOR)); /* shard 5 of stripe 2 */
        CHECK_EQ(rig.disks[rig.rotates ? 23 : 21].bytes[strip_offset(2)], 1);
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks() & ~(hb_set)0x070000), 0);
        model_check();
        rig_fini();
    }
}

TEST(an_array_grows_again_and_again_under_load) {
    static const struct plan plan = {4, {{3, 2, 1}, {5, 4, 2}, {2, 1, 0}, {1, 3, 2}}};
    EACH_SEED(seed, 24) {
        start_filled(&plan, 3, seed);
        model.zeroes = true;
        for (int group = 1; group < 4; group++) {
            rig_begin_add_group(NULL);
            while (rig.busy || is_growing()) model_load(1);
            CHECK_EQ(rig_wait(), 0);
            model_load(below(2000));
        }
        CHECK_EQ(size_in_strips(), STRIPES * 11);
        model_check();
        rig_check_parity();
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        model_check();
        rig_fini();
    }
}

/* Every loss of up to four of the eight old members is tried, with the new group gone as well. */
TEST(each_loss_that_was_survived_before_is_survived_during_a_growth) {
    uint32_t survived = 0;
    for (hb_set lost = 1; lost < 256; lost++) {
        if (hb_count(lost) > 4) continue;
        start_filled(&THREE_221, 1, 2 | (uint32_t)(lost & 4));
        if (hb_layout_survives(rig_layout(), ~lost)) {
            grow_halfway();
            model_load(300);
            HB_EACH(slot, lost | (below(2) ? 0xf00 : 0)) {
                rig_remove((uint32_t)slot);
            }
            model_load(1000);
            model_check();
            survived++;
        }
        rig_fini();
    }
    CHECK(survived > 8 + 28 + 56);
}

TEST(corruption_is_corrected_during_a_growth_on_both_sides_of_it) {
    start_filled(&THREE_621, 1, 7);
    grow_halfway();
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        disk_scribble(&rig.disks[stripe + 5], strip_offset(stripe), STRIP);
    CHECK(model_write(0, SECTOR));
    model_check();
    grow_on();
    rig_scrub();
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_growth_waits_for_a_new_member_that_is_lost) {
    start_filled(&THREE_221, 1, 6);
    grow_halfway();
    rig_remove(9);
    grow_on();
    model_load(1000);
    CHECK_EQ(size_in_strips(), STRIPES * 4);
    CHECK_EQ(hb_members_current(&rig.array->members), 0xff);
    CHECK_EQ(rig_replace(9, 12), 0);
    sim_run();
    CHECK_EQ(size_in_strips(), STRIPES * 6);
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_growth_goes_on_where_a_stop_or_a_crash_left_it) {
    for (int crashes = 0; crashes < 2; crashes++) {
        start_filled(&THREE_221, 1, 6);
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        grow_halfway();
        sim_pass(3 * HB_SECOND);
        (crashes ? rig_crash : rig_stop)();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK_EQ(size_in_strips(), STRIPES * 4);
        rig_reset_counts();
        sim_pass(HB_SECOND);
        CHECK_EQ(rig_reads(first_disks()), 3 * 4);
        CHECK_EQ(size_in_strips(), STRIPES * 6);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

/* Once the call has been answered, the growth needs no help. Before that, it may not have begun, or
 * may lack members that had no superblock yet. Returns whether it had ended before the crash. */
static bool crash_a_growth_after(uint32_t steps) {
    start_filled(&THREE_221, 1, 2 | below(8));
    model.keeps_unflushed = true;
    rig_begin_add_group(NULL);
    while (steps--) {
        if (below(40) == 0) model_submit();
        sim_step();
    }
    bool was_answered = !rig.busy, has_ended = was_answered && !is_growing();
    rig.keeps_power = test_random();
    rig_crash();

    CHECK_EQ(rig_assemble(hb_first(12)), 0);
    model_check();
    sim_pass(HB_SECOND);
    rig.force = true; /* the first superblock of a new member may be torn */
    if (!was_answered && rig.group_count == 2) CHECK_EQ(add_group(), 0);
    HB_EACH(slot, was_answered ? 0 : 0xf00 & ~rig.array->members.online) {
        CHECK_EQ(rig_replace((uint32_t)slot, (uint32_t)slot), 0);
    }
    sim_pass(HB_SECOND);
    CHECK_EQ(size_in_strips(), STRIPES * 6);
    model_check();
    rig_check_parity();
    rig_fini();
    return has_ended;
}

/* Any five seeds in a row cut at every step. */
TEST(a_crash_at_any_step_of_a_growth_loses_nothing) {
    EACH_SEED(seed, 1) {
        for (uint32_t steps = seed % 5; !crash_a_growth_after(steps);) steps += 5;
    }
}

static int refused(void) {
    rig_reset_counts();
    int code = add_group();
    sim_run();
    for (uint32_t disk = 0; disk < rig.disk_count; disk++) CHECK_EQ(rig.disks[disk].writes, 0);
    return code;
}

TEST(a_growth_that_is_refused_writes_nothing) {
    struct plan plan = THREE_221;
    start_filled(&plan, 2, 0);
    sim_run();
    plan.groups[1] = (hierec_group){2, 2, 2};
    CHECK_REFUSED(refused(), -EINVAL, "coupling");
    plan.groups[1] = THREE_221.groups[1];
    rig.disks[6].device.size -= SECTOR;
    CHECK_REFUSED(refused(), -EINVAL, "disk6 is too small");
    rig.disks[6].device.size += SECTOR;
    rig.disks[7].device.block_size = 4096;
    CHECK_REFUSED(refused(), -EINVAL, "unequal block size");
    rig.disks[7].device.block_size = SECTOR;
    sim_fail_alloc(2);
    CHECK_REFUSED(refused(), -ENOMEM, "out of memory");
    disk_copy(&rig.disks[5], &rig.disks[1]);
    CHECK_REFUSED(refused(), -EEXIST, "disk5 holds member 1");
    disk_scribble(&rig.disks[5], SECTOR, SECTOR);
    disk_scribble(&rig.disks[5], HB_SUPERBLOCK_STRIDE + SECTOR, SECTOR);
    CHECK_REFUSED(refused(), -EEXIST, "existing array");

    rig_stop();
    rig_turn_into_format(2);
    CHECK_EQ(rig_assemble(first_disks()), 0);
    rig.force = true;
    CHECK_REFUSED(refused(), -ENOTSUP, "upgrade");
    rig_stop();
    rig.assembly.upgrade = true;
    CHECK_EQ(rig_assemble(first_disks()), 0);
    grow_halfway();
    CHECK_REFUSED(refused(), -EBUSY, "still being added");
    grow_on();
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(an_array_grows_to_64_members_and_no_further) {
    struct plan plan = {3, {{28, 3, 1}, {28, 3, 1}, {1, 1, 0}}};
    start_filled(&plan, 1, 6);
    sim_run();
    plan.groups[2].data = 2;
    CHECK_REFUSED(refused(), -EINVAL, "limit is 64");
    plan.groups[2].data = 1;
    CHECK_EQ(add_group(), 0);
    sim_run();
    model_fill();
    rig_check_parity();
    rig_fini();
}

TEST(writes_of_a_whole_segment_read_the_others_or_their_own_old_bytes) {
    start_filled(&THREE_621, 1, 4);
    CHECK_EQ(add_group(), 0);
    sim_run();
    for (uint32_t strips = 12; strips; strips -= 6) {
        rig_reset_counts();
        CHECK(model_write(strips == 12 ? 0 : STRIPES * 12 * STRIP, strips * STRIP));
        CHECK_EQ(rig_reads(first_disks()), 18 - strips);
        CHECK_EQ(rig_writes(first_disks()), strips + 6);
    }
    CHECK(model_unmap(0, 12 * STRIP));
    CHECK_EQ(rig.disks[0].unmaps, 0);
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(targets_work_during_a_growth_and_take_the_new_group_in_after_it) {
    rig_next = (struct rig_next){.rotates = true, .later_groups = 1};
    remote_start(&THREE_621, ~(hb_set)0, true, true);
    const struct hb_stats *stats = &rig.array->members.stats;
    grow_halfway();
    disk_scribble(&rig.disks[3], strip_offset(0), STRIP);
    model_check();
    CHECK(stats->members[3].target_corrections == 1 && rig.array->stripes.probes.ready == 3);
    grow_on();
    model_fill();
    CHECK_EQ(rig.array->stripes.probes.ready, 7);
    disk_scribble(&rig.disks[20], strip_offset(4), STRIP);
    rig_scrub();
    CHECK_EQ(stats->members[20].target_corrections, 1);
    model_check();
    rig_check_parity();
    remote_fini();
}

TEST(a_growth_past_the_limits_of_the_commands_hands_the_work_to_the_host) {
    static const struct plan plan = {2, {{2, 2, 1}, {27, 2, 1}}};
    rig_next.later_groups = 1;
    remote_start(&plan, 1, true, true);
    CHECK_EQ(add_group(), 0);
    sim_pass(HB_SECOND);
    CHECK_EQ(rig.array->stripes.probes.ready, 0);
    model_fill();
    rig_scrub();
    rig_check_parity();
    remote_fini();
}
