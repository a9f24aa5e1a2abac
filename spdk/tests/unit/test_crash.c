/* Power fails at a random moment. Nothing that was flushed may be lost. */
#include <errno.h>
#include <string.h>

#include "model.h"

static void check_resynced(void) {
    model_load(below(1500));
    model_check();
    sim_run();
    CHECK_EQ(rig.array->stripes.resync_offset, STRIPES);
    model_check();
}

TEST(a_crash_under_load_is_followed_by_a_scrub) {
    uint64_t rewrites = 0;
    EACH_SEED(seed, 40) {
        rig_start(some_plan(seed), seed & 1);
        model.sparse = seed & 2;
        model_fill();
        for (int crash = 0; crash < 3; crash++) {
            model_load(below(1500));
            rig_crash();
            CHECK_EQ(rig_assemble(first_disks()), 0);
            CHECK(rig.array->scrub.state != HB_SWEEP_IDLE);
        }
        check_resynced();
        rig_check_parity();
        rewrites += rig.array->members.stats.parity_rewrites;
        rig_fini();
    }
    CHECK(rewrites > 0);
}

TEST(crashes_while_superblocks_are_written_lose_no_member) {
    EACH_SEED(seed, 40) {
        rig_start(&RS_4_2, false);
        model_fill();
        rig_begin_stop();
        for (int crash = 0; crash < 6; crash++) {
            for (uint32_t steps = below(100); steps--;) sim_step();
            rig_crash();
            rig_begin_assemble(first_disks());
        }
        CHECK_EQ(rig_wait(), 0);
        check_resynced();
        rig_check_parity();
        rig_fini();
    }
}

/* The lost member comes back after the crash, as does its replacement. With a data member missing
 * and writes in flight this is the write hole, and the array must not start by itself. */
TEST(a_crash_during_a_loss_or_a_rebuild_trusts_no_stale_member) {
    uint32_t started = 0, refused = 0;
    EACH_SEED(seed, 120) {
        rig_start(some_plan(seed % 4), false);
        model_fill();
        uint32_t slot = below(rig.member_count);
        model_load(below(300));
        disk_set_dead(&rig.disks[slot], true);
        model_load(below(600));
        if (below(3)) rig_begin_replace(slot, rig.member_count);
        model_load(below(4000));
        bool data = rig_layout()->data & hb_one(slot);
        rig_crash();

        disk_set_dead(&rig.disks[slot], false);
        int code = rig_assemble(hb_first(rig.member_count + 1));
        if (code) {
            CHECK(data);
            CHECK_REFUSED(code, -EUCLEAN, "force");
            refused++;
        } else {
            check_resynced();
            started++;
        }
        rig_fini();
    }
    CHECK(started > 0 && refused > 0);
}

TEST(a_resync_repairs_corruption_that_it_can_confirm) {
    rig_start(&TWO_621, false);
    model_fill();
    rig_crash();
    disk_scribble(&rig.disks[1], strip_offset(5), STRIP);
    CHECK_EQ(rig_assemble(first_disks()), 0);
    check_resynced();
    CHECK_EQ(rig.array->members.stats.parity_rewrites, 0);
    rig_fini();
}

/* Every way in which one small write can be torn, each in a block of its own. */
TEST(a_resync_changes_no_data_beside_a_torn_write) {
    static uint8_t before[HB_MAX_MEMBERS][STRIP];
    for (uint32_t number = 0; number < 4; number++) {
        rig_start(some_plan(number), false);
        model_fill();
        const hb_set data = rig_layout()->data, parity = rig_layout()->all & ~data;
        const uint64_t at = strip_offset(0);
        HB_EACH(written, data) {
            const hb_set changed = parity | hb_one(written);
            for (hb_set missed = changed; missed;) {
                HB_EACH(slot, changed) {
                    memcpy(before[slot], rig.disks[slot].bytes + at, STRIP);
                }
                CHECK(model_write(hb_count(data & hb_first(written)) * STRIP, STRIP));
                for (uint32_t block = 0; block < STRIP && missed; block += SECTOR) {
                    HB_EACH(slot, missed) {
                        memcpy(rig.disks[slot].bytes + at + block, before[slot] + block, SECTOR);
                    }
                    missed = (missed - 1) & changed;
                }
                model_crash();
                rig.array->stripes.resync_offset = 0;
                CHECK(model_read(0, rig_layout()->stripe_size));
                CHECK(model_flush());
            }
        }
        rig_check_parity();
        rig_fini();
    }
}

TEST(in_format_1_a_torn_stripe_without_a_data_member_gives_errors) {
    rig_start(&TWO_621, false);
    model_fill();
    rig_crash();
    rig_turn_into_format(1);
    HB_EACH(disk, 0xc0c0) {
        disk_scribble(&rig.disks[disk], strip_offset(1), STRIP);
    }
    CHECK_REFUSED(rig_assemble(first_disks() & ~1u), -EUCLEAN, "force");
    rig.force = true;
    CHECK_EQ(rig_assemble(first_disks() & ~1u), 0);
    sim_run();
    CHECK_EQ(rig.array->scrub.bad_stripes, 1);
    CHECK(!model_read(12 * STRIP, STRIP));
    CHECK(model_read(13 * STRIP, 11 * STRIP));

    rig_stop(); /* which must not count as clean */
    CHECK_EQ(rig_assemble(first_disks()), 0);
    CHECK(!model_read(12 * STRIP, STRIP));
    CHECK(model_write(12 * STRIP, 12 * STRIP));
    sim_run();
    rig_scrub();
    check_resynced();
    rig_fini();
}

TEST(losing_too_many_under_load_returns_no_wrong_data) {
    EACH_SEED(seed, 30) {
        rig_start_either(some_plan(seed), seed);
        model.may_fail = true;
        model_fill();
        while (!rig.array->members.failed) {
            disk_set_dead(&rig.disks[below(rig.member_count)], true);
            model_load(below(400));
        }
        model_load(1500);
        model_drain();
        CHECK(model.failures > 0);
        rig_fini();
    }
}
