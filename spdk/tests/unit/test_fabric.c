/* Members behind a fabric: resets, targets that go down and come back, and disks that are
 * swapped. */
#include <errno.h>
#include <string.h>

#include "model.h"

#define TARGET_0 ((hb_set)0x00ff)
#define STRIPE (12 * STRIP)

static void set_dead(hb_set disks, bool dead) {
    HB_EACH(disk, disks) {
        disk_set_dead(&rig.disks[disk], dead);
    }
}

static void check_healthy(void) {
    model_drain();
    sim_pass(4 * HB_SECOND);
    CHECK(!rig.array->members.failed && !hb_monitor_silent(&rig.array->monitor));
    CHECK_EQ(rig.array->metadata.superblock.current, first_disks());
    CHECK_EQ(rig.array->stripes.resync_offset, STRIPES);
    model_check();
    rig_check_parity();
}

TEST(resets_drop_no_member_and_fail_no_request) {
    EACH_SEED(seed, 20) {
        rig_start_either(&TWO_621, seed);
        uint64_t generation = rig.array->metadata.superblock.generation;
        for (int reset = 0; reset < 6; reset++) {
            model_load(below(400));
            HB_EACH(disk, TARGET_0) {
                rig.disks[disk].interruptions = below(10);
            }
            model_load(below(400));
            model_drain();
        }
        check_healthy();
        CHECK_EQ(rig.array->metadata.superblock.generation, generation);
        rig_fini();
    }
}

static void cut_paths(hb_set disks, bool resends) {
    HB_EACH(disk, disks) {
        disk_cut_path(&rig.disks[disk], resends);
    }
}

static void restore_paths(hb_set disks, bool loses_power) {
    HB_EACH(disk, disks) {
        if (loses_power) disk_lose_power(&rig.disks[disk]);
        rig.disks[disk].is_hanging = rig.disks[disk].is_unreachable = false;
    }
}

TEST(a_short_outage_after_a_flush_drops_no_member) {
    for (uint32_t variant = 0; variant < 8; variant++) {
        rig_start_either(&TWO_621, variant);
        model_fill();
        uint64_t generation = rig.array->metadata.superblock.generation;
        cut_paths(TARGET_0, variant & 4);
        sim_pass(2 * HB_SECOND);
        CHECK_EQ(hb_monitor_silent(&rig.array->monitor), TARGET_0);
        restore_paths(TARGET_0, true);
        check_healthy();
        CHECK(model_flush());
        CHECK_EQ(rig.array->metadata.superblock.generation, generation);
        rig_fini();
    }
}

TEST(a_target_that_loses_its_cache_fails_no_request_and_loses_no_write) {
    EACH_SEED(seed, 20) {
        hb_set disks = seed & 4 ? TARGET_0 : hb_one(below(16));
        rig_start_journaled(&TWO_621, seed & 1);
        for (int outage = 0; outage < 3; outage++) {
            model_load(below(800));
            cut_paths(disks, seed & 2);
            sim_pass(HB_SECOND + below(2) * below(20 * HB_SECOND));
            restore_paths(disks, true);
            model_load(below(400));
            check_healthy();
        }
        rig_fini();
    }
}

TEST(without_the_journal_the_next_flush_reports_a_lost_cache) {
    rig_start(&TWO_621, false);
    model.loses_unflushed = model.may_fail = true;
    model_fill();
    CHECK(model_write(0, STRIPE));
    cut_paths(TARGET_0, true);
    sim_pass(HB_SECOND);
    restore_paths(TARGET_0, true);
    CHECK(!model_flush());
    CHECK(model_write(0, STRIPE) && model_flush());
    check_healthy();
    rig_fini();
}

TEST(a_member_that_hangs_for_good_delays_requests_by_four_leases_at_most) {
    for (uint32_t variant = 0; variant < 4; variant++) {
        rig_start_either(&RS_4_2, variant);
        model_fill();
        cut_paths(hb_one(0), true);
        uint64_t start = hb_host_now();
        CHECK(variant & 1 ? model_read(0, SECTOR) : model_write(0, 4 * STRIP));
        CHECK(hb_host_now() - start <= 4 * HB_DEFAULT_LEASE + HB_TICK);
        CHECK_EQ(rig_replace(0, 6), 0);
        CHECK(rig.disks[0].released);
        check_healthy();
        rig_fini();
    }
}

TEST(a_member_that_answers_only_checks_is_dropped_after_forty_leases) {
    for (uint32_t variant = 0; variant < 8; variant++) {
        rig_start_either(&RS_4_2, variant);
        model_fill();
        rig.disks[0].is_stuck = true;
        uint64_t start = hb_host_now();
        CHECK(variant & 4 ? model_read(0, SECTOR) : model_write(0, 4 * STRIP));
        CHECK(hb_host_now() - start <= 40 * HB_DEFAULT_LEASE + 2 * HB_SECOND);
        sim_pass(4 * HB_SECOND);
        CHECK(rig.disks[0].released);
        rig.disks[0].is_stuck = false;
        CHECK_EQ(rig_replace(0, 0), 0);
        check_healthy();
        rig_fini();
    }
}

TEST(one_report_of_a_timeout_drops_no_member) {
    rig_start_journaled(&RS_4_2, false);
    for (int stall = 0; stall < 3; stall++) {
        sim_stall(60 * HB_SECOND);
        hb_array_timed_out(rig.array, &rig.disks[0].device);
        hb_array_timed_out(rig.array, &rig.disks[0].device);
        sim_pass(HB_SECOND);
        CHECK_EQ(rig.array->members.online, first_disks());
    }
    rig_fini();
}

TEST(full_members_are_taken_back_when_they_have_room) {
    for (uint32_t full = 1; full <= 6; full++) {
        rig_start_journaled(&RS_4_2, false);
        model.may_fail = true;
        model_fill();
        for (uint32_t disk = 0; disk < full; disk++) rig.disks[disk].fail_writes = true;
        CHECK_EQ(model_write(0, 4 * STRIP), full <= 2);
        sim_pass(2 * HB_SECOND);
        for (uint32_t disk = 0; disk < full; disk++) rig.disks[disk].fail_writes = false;
        check_healthy();
        rig_fini();
    }
}

TEST(retries_have_a_limit) {
    rig_start(&TWO_621, false);
    rig.disks[0].interruptions = 1000;
    CHECK(model_write(0, SECTOR));
    CHECK_EQ(rig.disks[0].interruptions, 1000 - 17);
    sim_pass(2 * HB_SECOND);
    CHECK_EQ(rig.array->members.online, first_disks() & ~hb_one(0));
    rig_fini();
}

TEST(a_target_that_hangs_is_waited_for_until_the_timeout) {
    rig_start_journaled(&TWO_621, false);
    model_load(500);
    cut_paths(TARGET_0, true);
    sim_pass(HB_DEFAULT_IO_TIMEOUT);
    CHECK(hb_retry_is_waiting(&rig.array->stripes) && model.in_flight);
    restore_paths(TARGET_0, false);
    check_healthy();

    model.may_fail = true;
    cut_paths(TARGET_0, true);
    uint64_t start = hb_host_now();
    CHECK(!model_write(0, SECTOR));
    CHECK(hb_host_now() - start <= HB_DEFAULT_IO_TIMEOUT + 4 * HB_DEFAULT_LEASE + HB_TICK);
    CHECK(!hb_retry_is_waiting(&rig.array->stripes));
    restore_paths(TARGET_0, false);
    check_healthy();
    rig_fini();
}

/* The fabric shows no error: what was in flight is sent again to whatever is there now. */
TEST(swapped_or_blank_disks_are_found_before_their_bytes_are_used) {
    EACH_SEED(seed, 60) {
        rig_start_either(&TWO_621, seed);
        model_fill();
        model_load(below(500));
        uint32_t other = seed & 4 ? 5 : 16; /* a member, or a disk that never was one */
        rig.disks[2].is_hanging = rig.disks[other].is_hanging = true;
        sim_pass(HB_SECOND);
        disk_swap(&rig.disks[2], &rig.disks[other]);
        rig.disks[2].is_hanging = rig.disks[other].is_hanging = false;
        model_load(1500);
        model_check();
        CHECK_EQ(rig.array->members.online, first_disks() & ~hb_one(2) & ~hb_one(other));

        disk_swap(&rig.disks[2], &rig.disks[other]);
        check_healthy();
        rig_fini();
    }
}

TEST(an_idle_array_finds_a_swap_within_a_second_and_a_stalled_one_before_it_reads) {
    EACH_SEED(seed, 40) {
        bool is_stalled = seed & 1;
        rig_start(&TWO_621, false);
        model_fill();
        disk_swap(&rig.disks[0], &rig.disks[1]);
        sim_array = is_stalled ? NULL : rig.array;
        sim_pass(HB_SECOND);
        sim_array = rig.array;
        CHECK_EQ(rig.array->members.online & 3, is_stalled ? 3 : 0);
        model_check();
        rig_fini();
    }
}

TEST(an_update_writes_no_superblock_to_a_disk_that_was_swapped_within_a_lease) {
    rig_start_journaled(&TWO_621, false);
    model_fill();
    disk_swap(&rig.disks[0], &rig.disks[1]);
    rig_remove(15);
    sim_pass(HB_SECOND);
    CHECK_EQ(rig.array->members.online & 3, 0);
    model_check();
    rig_fini();
}

TEST(an_old_image_behind_a_member_is_found) {
    rig_start(&TWO_621, false);
    disk_copy(&rig.disks[16], &rig.disks[3]);
    rig_stop();
    CHECK_EQ(rig_assemble(first_disks()), 0);
    model_fill();
    disk_swap(&rig.disks[3], &rig.disks[16]);
    sim_pass(HB_SECOND);
    CHECK_EQ(rig.array->members.online, first_disks() & ~hb_one(3));
    rig_fini();
}

TEST(a_member_that_was_away_gets_only_what_it_may_lack) {
    for (uint32_t variant = 0; variant < 8; variant++) {
        rig_start_either(&TWO_621, variant);
        model_fill();
        CHECK(model_write(1 * STRIPE, STRIPE)); /* which stays in its cache, and is lost */
        disk_lose_power(&rig.disks[4]);
        if (variant & 4) rig_remove(4);
        disk_set_dead(&rig.disks[4], true);
        sim_pass(4 * HB_SECOND);
        CHECK_EQ(rig.array->members.online, first_disks() & ~hb_one(4));
        CHECK(model_write(3 * STRIPE + 4 * STRIP, SECTOR));

        disk_set_dead(&rig.disks[4], false);
        if (variant & 4) CHECK_EQ(rig_replace(4, 4), 0);
        sim_pass(HB_SECOND);
        CHECK_EQ(rig.array->members.stats.members[4].local_repairs, 1 + 2);
        check_healthy();
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        check_healthy();
        rig_fini();
    }
}

TEST(members_come_and_go_under_load) {
    EACH_SEED(seed, 40) {
        rig_start_either(some_plan(seed), seed);
        model.ticks = true;
        uint32_t slot = below(rig.member_count);
        for (int turn = 0; turn < 4; turn++) {
            model_load(below(2000));
            disk_set_dead(&rig.disks[slot], true);
            while (rig.array->members.online & hb_one(slot)) model_load(1);
            model_load(below(1000));
            disk_lose_power(&rig.disks[slot]);
            disk_set_dead(&rig.disks[slot], false);
            while (!(rig.array->metadata.known & rig.array->members.online & hb_one(slot)))
                model_load(1);
        }
        check_healthy();
        rig_fini();
    }
}

TEST(a_failed_array_resumes_when_its_members_are_back) {
    EACH_SEED(seed, 80) {
        rig_start_either(&TWO_621, seed);
        bool has_journal = rig.array->stripes.journal.label.is_on, is_removed = seed % 5 == 0;
        model.may_fail = model.ticks = true;
        model_fill();
        for (int outage = 0; outage < 2; outage++) {
            model_load(below(1000));
            set_dead(TARGET_0, true);
            HB_EACH(slot, is_removed ? TARGET_0 : 0) {
                rig_remove(slot);
            }
            while (!rig.array->members.failed) model_load(1);
            model_load(below(500));
            model_drain();
            CHECK(!model_flush());
            HB_EACH(disk, has_journal ? TARGET_0 : 0) {
                disk_lose_power(&rig.disks[disk]);
            }
            set_dead(TARGET_0, false);
            sim_run();
            HB_EACH(slot, is_removed ? TARGET_0 : 0) {
                CHECK_EQ(rig_replace(slot, slot), 0);
            }
            model_load(below(2000));
            check_healthy();
        }
        /* Without the journal, one flush may first report writes that the outage put in doubt. */
        CHECK_EQ(rig.array->stripes.may_have_lost_writes && has_journal, false);
        if (rig.array->stripes.may_have_lost_writes) CHECK(!model_flush());
        CHECK(model_write(0, SECTOR) && model_flush());
        rig_fini();
    }
}

TEST(with_the_journal_it_resumes_without_a_member_that_stays_away) {
    EACH_SEED(seed, 40) {
        rig_start_journaled(&TWO_621, seed & 1);
        model.may_fail = model.ticks = true;
        model_fill();
        model_load(below(1000));
        set_dead(TARGET_0, true);
        while (!rig.array->members.failed) model_load(1);
        set_dead(TARGET_0 & ~(hb_set)7, false);
        while (rig.array->members.failed) model_load(1);
        model_load(below(3000));
        if (seed & 2) {
            rig_crash();
            CHECK_EQ(rig_assemble(first_disks()), 0);
        }
        model_check();
        rig_fini();
    }
}

TEST(a_stall_of_the_host_or_a_slow_local_disk_drops_no_member) {
    EACH_SEED(seed, 20) {
        rig_start_either(&RS_4_2, seed);
        uint64_t generation = rig.array->metadata.superblock.generation;
        rig.disks[0].device.is_local = true;
        for (int turn = 0; turn < 5; turn++) {
            model_load(below(500));
            sim_stall(5 * HB_SECOND);
            sim_tick();
            model_load(below(500));
            rig.disks[0].is_hanging = true;
            sim_pass(5 * HB_SECOND);
            rig.disks[0].is_hanging = false;
        }
        check_healthy();
        CHECK_EQ(rig.array->metadata.superblock.generation, generation);
        rig_fini();
    }
}

TEST(a_scrub_waits_out_an_outage_and_blames_no_stripe_for_it) {
    EACH_SEED(seed, 30) {
        rig_start_journaled(&TWO_621, seed & 1);
        model_load(300);
        CHECK_EQ(hb_scrub_start(&rig.array->scrub, &rig.error), 0);
        model_load(below(600));
        cut_paths(TARGET_0, seed & 2);
        sim_pass(5 * HB_SECOND);
        restore_paths(TARGET_0, true);
        check_healthy();
        CHECK_EQ(rig.array->scrub.state, HB_SWEEP_DONE);
        CHECK_EQ(rig.array->scrub.bad_stripes, 0);
        rig_fini();
    }
}

TEST(failed_writes_never_tear_the_last_good_copy_of_a_superblock) {
    EACH_SEED(seed, 300) {
        rig_start_journaled(&MIRROR, false);
        if (seed & 1) disk_scribble(&rig.disks[0], seed & 2 ? HB_SUPERBLOCK_STRIDE : 0, SECTOR);
        hb_array_removed(rig.array, &rig.disks[1].device);
        for (uint32_t steps = below(30); steps--;) sim_step();
        rig.disks[0].fail_writes = true;
        sim_pass(8 * HB_SECOND);
        rig_crash();
        rig.disks[0].fail_writes = false;
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK(hb_members_current(&rig.array->members) & hb_one(0));
        rig_fini();
    }
}
