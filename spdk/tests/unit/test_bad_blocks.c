/* Stripes beyond repair, and the pace of scrub and rebuild. */
#include <string.h>

#include "model.h"

#define STRIPE (12 * STRIP)

static uint64_t bad_blocks(void) {
    return hb_extents_blocks(&rig.array->metadata.bad_blocks.extents);
}

static void restart(hb_set disks) {
    CHECK(model_flush());
    rig_crash();
    rig.force = !rig.journal;
    CHECK_EQ(rig_assemble(disks), 0);
    sim_run();
}

TEST(extents_match_a_plain_set) {
    EACH_SEED(seed, 20) {
        struct hb_extents set = {0};
        bool plain[1000] = {0};
        for (int step = 0; step < 2000; step++) {
            uint32_t first = below(990), end = first + 1 + below(1 + seed % 9), count = 0;
            bool adds = below(2), meets = false;
            for (uint32_t block = first; block < end; block++) meets |= plain[block];
            CHECK_EQ(hb_extents_meet(&set, first, end), meets);
            if ((adds ? hb_extents_add : hb_extents_remove)(&set, first, end))
                memset(plain + first, adds, end - first);
            else
                CHECK_EQ(set.count, HB_MAX_EXTENTS);
            for (uint32_t block = 0; block < 1000; block++) count += plain[block];
            CHECK_EQ(hb_extents_blocks(&set), count);
        }
    }
}

TEST(a_rebuild_lists_unreadable_blocks_goes_on_and_a_write_cures_them) {
    for (uint32_t variant = 0; variant < 4; variant++) {
        rig_start_either(&TWO_621, variant);
        model_fill();
        rig_remove(0);
        HB_EACH(disk, 0x0e) {
            rig.disks[disk].bad_sector = strip_offset(2) + SECTOR;
        }
        rig.disks[4].bad_sector = strip_offset(2) + 3 * SECTOR; /* which can be repaired */
        CHECK_EQ(rig_replace(0, 16), 0);
        sim_run();
        CHECK_EQ(rig.array->rebuild.state, HB_SWEEP_DONE);
        CHECK(rig.array->rebuild.bad_stripes == 1 && rig.array->rebuild.first_bad_stripe == 2);
        rig_check_parity();

        restart(hb_first(17) & ~hb_one(0));
        CHECK_EQ(bad_blocks(), 4);
        for (uint32_t at = 0; at < STRIPE; at += SECTOR) {
            bool is_bad = at < 4 * STRIP && at % STRIP == SECTOR;
            CHECK_EQ(model_read(2 * STRIPE + at, SECTOR), !is_bad);
            if (is_bad)
                CHECK(at < STRIP ? model_zero(2 * STRIPE + at, SECTOR)
                                 : model_write(2 * STRIPE + at, SECTOR));
        }
        restart(hb_first(17) & ~hb_one(0));
        CHECK_EQ(bad_blocks(), 0);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(small_writes_cure_a_corrupt_group_and_the_other_keeps_its_data) {
    for (int rebuilds = 0; rebuilds < 2; rebuilds++) {
        rig_start_journaled(&TWO_621, true);
        model_fill();
        rig_remove(8);
        HB_EACH(disk, 0x1f) {
            disk_scribble(&rig.disks[disk], strip_offset(3), STRIP);
        }
        CHECK_EQ(hb_array_fail_member(rig.array, 0, &rig.error), 0);
        CHECK_EQ(rig_replace(8, 17), 0);
        if (rebuilds) CHECK_EQ(rig_replace(0, 16), 0);
        sim_run();
        for (uint32_t at = 0; at < STRIPE; at += 2 * SECTOR)
            if (!model_read(3 * STRIPE + at, 2 * SECTOR))
                CHECK(model_write(3 * STRIPE + at, 2 * SECTOR));
        CHECK_EQ(bad_blocks(), 0);
        model_check();
        rig_fini();
    }

    rig_start_journaled(&TWO_621, true);
    model_fill();
    HB_EACH(disk, 0x1f) {
        disk_scribble(&rig.disks[disk], strip_offset(0), STRIP);
    }
    CHECK(model_write(5 * STRIP, SECTOR) && model_read(5 * STRIP, SECTOR));
    CHECK_EQ(bad_blocks(), 5);
    CHECK(!model_read(0, SECTOR) && model_read(6 * STRIP, 6 * STRIP));
    rig_fini();
}

TEST(a_crash_during_a_salvage_returns_no_lost_block) {
    EACH_SEED(seed, 60) {
        rig_start_journaled(&RS_4_2, false);
        model_fill();
        rig_remove(0);
        rig.disks[1].bad_sector = rig.disks[2].bad_sector = strip_offset(0);
        rig_begin_replace(0, 6);
        for (uint32_t steps = below(900); steps--;) sim_step();
        rig_crash();
        CHECK_EQ(rig_assemble(hb_first(7) & ~hb_one(0)), 0);
        for (uint32_t at = 0; at < 4 * STRIP; at += SECTOR)
            CHECK(model_read(at, SECTOR) || (at % STRIP == 0 && at < 3 * STRIP));
        rig_fini();
    }
}

TEST(a_rebuild_gives_up_nothing_that_a_member_which_is_away_can_bring) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    rig_remove(0);
    disk_set_dead(&rig.disks[1], true);
    sim_pass(4 * HB_SECOND);
    rig.disks[2].bad_sector = strip_offset(2);
    CHECK_EQ(rig_replace(0, 6), 0);
    sim_pass(5 * HB_SECOND);
    CHECK_EQ(rig.array->members.rebuild_offset[0], 2);
    disk_set_dead(&rig.disks[1], false);
    sim_pass(3 * HB_SECOND);
    CHECK_EQ(bad_blocks(), 0);
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_torn_stripe_beyond_repair_keeps_no_other_on_the_slow_path) {
    rig_start(&TWO_621, false);
    model_fill();
    HB_EACH(disk, 0xc0c0) {
        disk_scribble(&rig.disks[disk], strip_offset(1), STRIP);
    }
    restart(first_disks() & ~hb_one(0));
    CHECK(rig.array->scrub.bad_stripes == 1 && rig.array->stripes.resync_offset == STRIPES);
    CHECK(!model_read(STRIPE, SECTOR) && model_read(STRIPE + STRIP, 11 * STRIP));
    CHECK(model_write(STRIPE, STRIP));
    model_check();
    rig_fini();
}

TEST(sweeps_have_several_stripes_in_flight_and_keep_to_their_rate) {
    rig_init(&TWO_621, SECTOR);
    rig.stripe_buffers = 8;
    CHECK_EQ(rig_create(), 0);
    CHECK_EQ(hb_scrub_start(&rig.array->scrub, &rig.error), 0);
    while (!hb_sweep_is_in_flight(&rig.array->scrub)) CHECK(sim_step());
    CHECK_EQ(rig.array->scrub.next, 4);
    sim_run();

    rig.array->stripes.sweep_rate = 1; /* a strip every 3.9 ms */
    CHECK_EQ(rig_replace(0, 16), 0);
    sim_run();
    CHECK_EQ(rig.array->rebuild.stripes_done, 1);
    sim_pass(HB_TICK);
    CHECK_EQ(rig.array->rebuild.state, HB_SWEEP_DONE);
    rig_fini();
}

TEST(a_write_gives_up_nothing_until_a_removed_member_is_back_or_failed_by_hand) {
    for (int returns = 0; returns < 2; returns++) {
        rig_start_journaled(&RS_4_2, true);
        model.may_fail = true;
        model_fill();
        disk_scribble(&rig.disks[1], strip_offset(0), SECTOR);
        rig_remove(0);
        CHECK(!model_write(2 * STRIP, SECTOR));
        CHECK_EQ(bad_blocks(), 0);
        disk_set_dead(&rig.disks[0], false);
        CHECK_EQ(returns ? rig_replace(0, 0) : hb_array_fail_member(rig.array, 0, &rig.error), 0);
        sim_pass(HB_SECOND);
        CHECK(model_write(2 * STRIP, SECTOR));
        CHECK_EQ(bad_blocks(), returns ? 0 : 3);
        if (returns) model_check();
        rig_fini();
    }
}

TEST(a_write_gives_up_nothing_that_a_member_which_missed_only_the_start_can_bring) {
    for (int returns = 0; returns < 2; returns++) {
        rig_start_journaled(&RS_4_2, true);
        model_fill();
        disk_scribble(&rig.disks[1], strip_offset(0), SECTOR);
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks() & ~hb_one(0)), 0);
        CHECK(!model_write(2 * STRIP, SECTOR));
        CHECK_EQ(bad_blocks(), 0);
        if (returns) rig_stop();
        CHECK_EQ(returns ? rig_assemble(first_disks())
                         : hb_array_fail_member(rig.array, 0, &rig.error),
                 0);
        CHECK(model_write(2 * STRIP, SECTOR));
        CHECK_EQ(bad_blocks(), returns ? 0 : 3);
        if (returns) model_check();
        rig_fini();
    }
}
