/* Members that return wrong bytes without saying so. */
#include "model.h"

static void start_filled(const struct plan *plan, bool verify) {
    rig_start(plan, verify);
    model_fill();
    rig_reset_counts();
}

static void scribble(hb_set members, uint64_t stripe) {
    HB_EACH(slot, members) {
        disk_scribble(member_disk(slot), strip_offset(stripe), STRIP);
    }
}

TEST(a_read_corrects_inside_its_group_and_writes_back) {
    static const struct plan plan = {2, {{6, 4, 1}, {6, 4, 1}}};
    start_filled(&plan, true);
    scribble(hb_one(2), 0);
    CHECK(model_read(2 * STRIP, STRIP));
    CHECK_EQ(rig_reads(first_disks() & ~hb_first(10)), 0);
    CHECK_EQ(rig_writes(first_disks()), 1);
    CHECK_EQ(rig.array->members.stats.members[2].local_corrections, 1);
    CHECK_EQ(rig.array->members.stats.members[2].global_corrections, 0);
    rig_check_parity();
    rig_fini();
}

TEST(a_read_goes_global_when_its_group_only_detects) {
    start_filled(&TWO_621, true);
    scribble(hb_one(2), 0);
    CHECK(model_read(2 * STRIP, STRIP));
    CHECK_EQ(rig.array->members.stats.members[2].local_corrections, 0);
    CHECK_EQ(rig.array->members.stats.members[2].global_corrections, 1);
    rig_check_parity();
    rig_fini();
}

/* Two wrong bytes in a column are past the group's bound, and some of these pass for one. */
TEST(a_local_miscorrection_is_never_returned_or_stored) {
    start_filled(&TWO_631, true);
    for (uint32_t error = 1; error < 256; error++) {
        rig.disks[0].bytes[strip_offset(0) + 9] ^= 1;
        rig.disks[1].bytes[strip_offset(0) + 9] ^= (uint8_t)error;
        CHECK(model_read(0, 6 * STRIP));
    }
    rig_check_parity();
    rig_fini();
}

TEST(a_degraded_read_is_still_checked) {
    start_filled(&TWO_621, true);
    rig_remove(0);
    scribble(hb_one(1), 0);
    CHECK(model_read(0, STRIP));
    CHECK_EQ(rig.array->members.stats.members[1].global_corrections, 1);
    rig_fini();
}

static void start_filled_in_format_1(void) {
    start_filled(&TWO_621, true);
    rig_stop();
    rig_turn_into_format(1);
    CHECK_EQ(rig_assemble(first_disks()), 0);
    rig_reset_counts();
}

TEST(in_format_1_what_cannot_be_corrected_is_an_error_until_overwritten) {
    start_filled_in_format_1();
    scribble(0x1f, 0);
    CHECK(!model_read(0, STRIP));
    CHECK(!model_write(5 * STRIP, SECTOR));
    CHECK_EQ(rig_writes(first_disks()), 0);
    CHECK_EQ(rig.array->members.stats.uncorrectable, 2);
    CHECK(model_read(6 * STRIP, 6 * STRIP)); /* the other group vouches for itself */

    CHECK(model_write(0, 12 * STRIP));
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_small_write_does_not_spread_corrupt_old_data) {
    for (uint32_t slot = 0; slot < 16; slot++) {
        start_filled(&TWO_621, true);
        scribble(hb_one(slot), 0);
        CHECK(model_write(2 * STRIP, STRIP));
        rig_scrub();
        CHECK_EQ(rig.array->scrub.repaired_stripes, slot >= 8);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(a_scrub_repairs_what_it_can_and_reports_the_rest) {
    start_filled(&TWO_621, false);
    scribble(hb_one(0), 0);
    scribble(hb_one(15), 1);
    scribble(hb_one(3) | hb_one(4), 2);
    scribble(0x1f, 4);
    rig_scrub();
    CHECK_EQ(rig.array->scrub.repaired_stripes, 3);
    CHECK_EQ(rig.array->scrub.bad_stripes, 1);
    CHECK_EQ(rig.array->scrub.first_bad_stripe, 4);
    CHECK_EQ(rig_writes(first_disks()), 4);

    CHECK(model_write(4 * 12 * STRIP, 12 * STRIP));
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_scrub_can_be_stopped_and_runs_once_at_a_time) {
    start_filled(&TWO_621, false);
    CHECK(hb_scrub_stop(&rig.array->scrub, &rig.error));
    CHECK_EQ(hb_scrub_start(&rig.array->scrub, &rig.error), 0);
    CHECK(hb_scrub_start(&rig.array->scrub, &rig.error));
    while (rig.array->scrub.stripes_done < 2) CHECK(sim_step());
    CHECK_EQ(hb_scrub_stop(&rig.array->scrub, &rig.error), 0);
    sim_run();
    CHECK_EQ(rig.array->scrub.state, HB_SWEEP_STOPPED);
    CHECK(rig.array->scrub.stripes_done < STRIPES);
    rig_scrub();
    rig_fini();
}

TEST(corruption_under_load_is_never_seen) {
    EACH_SEED(seed, 10) {
        start_filled(seed & 1 ? &TWO_621 : &TWO_631, true);
        for (int round = 0; round < 4; round++) {
            for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
                scribble(hb_one(below(rig.member_count)), stripe);
            model_load(below(1000));
            CHECK_EQ(hb_scrub_start(&rig.array->scrub, &rig.error), 0);
            model_load(1000);
            sim_run();
            rig_check_parity();
        }
        model_check();
        rig_fini();
    }
}

TEST(a_verifying_rebuild_does_not_copy_corruption) {
    start_filled(&TWO_621, true);
    rig_remove(0);
    scribble(hb_one(1), 3);
    CHECK_EQ(rig_replace(0, 16), 0);
    sim_run();
    CHECK_EQ(rig.array->rebuild.repaired_stripes, 1);
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(in_format_1_a_rebuild_stops_at_a_stripe_beyond_repair) {
    start_filled_in_format_1();
    rig_remove(0);
    scribble(0x1e, 3);
    CHECK_EQ(rig_replace(0, 16), 0);
    sim_run();
    CHECK_EQ(rig.array->rebuild.state, HB_SWEEP_FAILED);
    CHECK_EQ(rig.array->rebuild.first_bad_stripe, 3);
    CHECK(!(rig.array->members.online & 1));

    CHECK(model_write(3 * 12 * STRIP, 12 * STRIP));
    CHECK_EQ(rig_replace(0, 16), 0);
    sim_run();
    CHECK_EQ(rig.array->rebuild.state, HB_SWEEP_DONE);
    model_check();
    rig_check_parity();
    rig_fini();
}

/* With these losses, damage to member 11 looks the same as damage to a data member of group 0. */
TEST(a_degraded_array_makes_no_correction_that_could_be_another) {
    EACH_SEED(seed, 8) {
        rig_start_journaled(&UNEQUAL, true);
        model.may_fail = true;
        model_fill();
        HB_EACH(slot, 0x3018) {
            rig_remove((uint32_t)slot);
        }
        if (seed & 1)
            disk_scribble(&rig.disks[11], strip_offset(0), SECTOR);
        else
            rig.disks[11].bytes[strip_offset(0) + seed] ^= 1;
        sim_run();
        rig_reset_counts();
        CHECK(!model_read(0, SECTOR));
        CHECK(model_read(SECTOR, SECTOR));
        CHECK_EQ(rig_writes(first_disks()), 0);
        rig_fini();
    }
}
