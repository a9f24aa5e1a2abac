/* Members behind a fabric: resets, targets that go down and come back, and disks that change
 * slots. */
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

TEST(resets_and_short_outages_drop_no_member_and_fail_no_request) {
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
            model_load(50);
            set_dead(TARGET_0, true);
            sim_pass(below(2 * HB_SECOND));
            set_dead(TARGET_0, false);
            model_drain();
            sim_pass(HB_SECOND / 2);
        }
        check_healthy();
        CHECK_EQ(rig.array->metadata.superblock.generation, generation);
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

TEST(a_target_that_hangs_is_reported_and_waited_for) {
    rig_start_journaled(&TWO_621, false);
    model_load(500);
    HB_EACH(disk, TARGET_0) {
        rig.disks[disk].is_hanging = true;
    }
    sim_pass(20 * HB_SECOND);
    CHECK_EQ(hb_monitor_silent(&rig.array->monitor), TARGET_0);
    HB_EACH(disk, TARGET_0) {
        rig.disks[disk].is_hanging = false;
    }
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
        sim_pass(HB_LEASE);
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
    for (int is_stalled = 0; is_stalled < 2; is_stalled++) {
        rig_start(&TWO_621, false);
        model_fill();
        disk_swap(&rig.disks[0], &rig.disks[1]);
        sim_array = is_stalled ? NULL : rig.array;
        sim_pass(HB_LEASE);
        sim_array = rig.array;
        CHECK_EQ(rig.array->members.online & 3, is_stalled ? 3 : 0);
        model_check();
        rig_fini();
    }
}

TEST(an_old_image_behind_a_member_is_found) {
    rig_start(&TWO_621, false);
    disk_copy(&rig.disks[16], &rig.disks[3]);
    rig_stop();
    CHECK_EQ(rig_assemble(first_disks()), 0);
    model_fill();
    disk_swap(&rig.disks[3], &rig.disks[16]);
    sim_pass(HB_LEASE);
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
