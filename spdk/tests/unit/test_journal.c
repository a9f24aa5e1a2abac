/* With the journal, a crash and then any loss that the code survives leave each block old or new.
 */
#include <errno.h>
#include <string.h>

#include "model.h"

/* Any disks that the code can do without, among the first ones. */
static hb_set survivors(const struct hb_layout *layout, hb_set present, uint32_t most_lost) {
    for (uint32_t tries = below(most_lost + 1); tries--;) {
        hb_set fewer = present & ~hb_one(below(rig.member_count));
        if (hb_layout_survives(layout, fewer) && !hb_layout_survives(layout, layout->all & ~fewer))
            present = fewer;
    }
    return present;
}

static void assemble_without_a_scrub(hb_set disks) {
    CHECK_EQ(rig_assemble(disks), 0);
    CHECK_EQ(rig.array->scrub.state, HB_SWEEP_IDLE);
    CHECK_EQ(rig.array->stripes.resync_offset, STRIPES);
}

static void check_consistent(void) {
    model_check();
    rig_scrub();
    CHECK_EQ(rig.array->scrub.repaired_stripes + rig.array->scrub.bad_stripes, 0);
}

TEST(a_crash_and_then_losses_leave_every_block_old_or_new) {
    uint64_t replayed = 0;
    EACH_SEED(seed, 150) {
        rig_start_journaled(some_plan(seed), seed & 1);
        model.sparse = seed & 2;
        model.zeroes = seed & 4;
        model_fill();
        hb_set present = first_disks();
        for (int crash = 0; crash < 3; crash++) {
            model_load(below(2500));
            present = survivors(rig_layout(), present, 4);
            rig_crash();
            assemble_without_a_scrub(present);
            replayed += rig.array->recovery.replay.count;
            check_consistent();
        }
        rig_fini();
    }
    CHECK(replayed > 0);
}

/* The members that were absent at one try are back at the next. */
TEST(crashes_during_a_recovery_change_nothing) {
    EACH_SEED(seed, 150) {
        rig_start_journaled(some_plan(seed % 4), false);
        model_fill();
        model_load(below(1500));
        hb_set fewer = survivors(rig_layout(), first_disks(), 3);
        for (int crash = 0; crash < 3; crash++) {
            rig_crash();
            rig_begin_assemble(below(2) ? fewer : first_disks());
            for (uint32_t steps = below(1500); steps--;) sim_step();
        }
        rig_crash();
        assemble_without_a_scrub(first_disks());
        check_consistent();
        rig_fini();
    }
}

TEST(a_crash_during_a_loss_a_return_or_a_rebuild_needs_no_force) {
    EACH_SEED(seed, 150) {
        rig_start_journaled(some_plan(seed % 4), false);
        model.ticks = true;
        model_fill();
        uint32_t slot = below(rig.member_count);
        model_load(below(300));
        disk_set_dead(&rig.disks[slot], true);
        model_load(below(3000));
        if (seed % 3 == 0) rig_begin_replace(slot, rig.member_count);
        if (seed % 3 == 1) disk_set_dead(&rig.disks[slot], false);
        model_load(below(4000));
        rig_crash();

        disk_set_dead(&rig.disks[slot], false);
        assemble_without_a_scrub(hb_first(rig.member_count + 1));
        check_consistent();
        rig_fini();
    }
}

TEST(a_journal_with_room_of_its_own_works_with_any_block_size) {
    EACH_SEED(seed, 12) {
        rig_init(some_plan(seed), seed & 1 ? SECTOR : 4096);
        rig_give_journal_room();
        CHECK_EQ(rig_create(), 0);
        model_init();
        model_load(6000 + below(3000));
        rig_crash();
        assemble_without_a_scrub(first_disks());
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(a_member_whose_journal_cannot_be_read_is_left_out) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    model_load(500);
    rig_crash();
    rig.disks[1].bad_sector = HB_SUPERBLOCK_SIZE;
    assemble_without_a_scrub(first_disks() & ~hb_one(0));
    CHECK_EQ(hb_members_current(&rig.array->members), first_disks() & ~(hb_set)3);
    model_check();

    CHECK(model_flush());
    rig_crash();
    rig.disks[2].bad_sector = HB_SUPERBLOCK_STRIDE + HB_SUPERBLOCK_SIZE; /* the first epoch */
    CHECK_REFUSED(rig_assemble(first_disks()), -EIO, "lost too many");
    rig.force = true;
    CHECK_EQ(rig_assemble(first_disks()), 0);
    CHECK(rig.array->scrub.state != HB_SWEEP_IDLE);
    model_check();
    rig_fini();
}

TEST(the_journal_can_be_turned_off_and_on_after_a_crash) {
    EACH_SEED(seed, 20) {
        rig_start_journaled(some_plan(seed), false);
        for (int turn = 0; turn < 4; turn++) {
            model_load(below(1500));
            rig_crash();
            rig.assembly.journal = turn % 2 ? HB_TURN_ON : HB_TURN_OFF;
            CHECK_EQ(rig_assemble(first_disks()), 0);
            CHECK_EQ(rig.array->stripes.journal.label.is_on, turn % 2);
            CHECK(turn % 2 == 0 || rig.array->scrub.state != HB_SWEEP_IDLE);
        }
        sim_run();
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(format_1_stays_until_it_is_upgraded_and_a_crash_then_loses_nothing) {
    EACH_SEED(seed, 30) {
        rig_start(some_plan(seed), false);
        model_fill();
        rig_stop();
        rig_turn_into_format(1);
        rig.assembly.journal = HB_TURN_ON;
        CHECK_REFUSED(rig_assemble(first_disks()), -ENOTSUP, "upgrade");
        rig.assembly.journal = HB_AS_IT_IS;
        CHECK_EQ(rig_assemble(first_disks()), 0);
        model_load(below(500));
        rig_crash();
        CHECK_EQ(rig.disks[0].bytes[8], 1);

        rig.assembly.upgrade = true;
        rig_begin_assemble(first_disks());
        for (uint32_t steps = below(400); steps--;) sim_step();
        rig_crash();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        sim_run();
        CHECK(rig.disks[0].bytes[8] == 3 && rig.array->stripes.journal.label.is_on);
        model_check();
        rig_check_parity();

        model_load(below(1000));
        hb_set present = survivors(rig_layout(), first_disks(), 4);
        rig_crash();
        assemble_without_a_scrub(present);
        model_check();
        rig_fini();
    }
}

TEST(zeroed_blocks_read_as_zeros_and_whole_stripes_move_no_data) {
    for (uint32_t variant = 0; variant < 4; variant++) {
        rig_start_either(&TWO_621, variant);
        model_fill();
        CHECK(model_zero(STRIP - SECTOR, 3 * STRIP));
        rig_reset_counts();
        CHECK(model_zero(12 * STRIP, 12 * STRIP));
        CHECK_EQ(rig_reads(first_disks()), 0);
        model_check();
        rig_check_parity();
        rig_remove(0);
        model.zeroes = true;
        model_load(3000);
        model_check();
        rig_fini();
    }
}

TEST(only_an_unmap_of_a_whole_stripe_is_passed_to_the_members) {
    for (uint32_t variant = 0; variant < 4; variant++) {
        rig_start_either(&RS_4_2, variant);
        model_fill();
        CHECK(model_zero(0, 4 * STRIP) && model_unmap(4 * STRIP, 4 * STRIP - SECTOR));
        CHECK(model_unmap(8 * STRIP, 4 * STRIP));
        HB_EACH(disk, first_disks()) {
            CHECK_EQ(rig.disks[disk].unmaps, 1);
        }
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(one_damaged_copy_of_an_entry_does_not_undo_a_flushed_write) {
    for (uint32_t variant = 0; variant < 16; variant++) {
        rig_start_journaled(&TWO_621, false);
        CHECK(model_write(0, SECTOR) && model_write(0, SECTOR) && model_flush());
        rig_damage_entry(&rig.disks[variant & 1 ? 0 : 15], 0, variant & 2);
        if (variant & 4) CHECK(model_write(STRIP, SECTOR) && model_flush());
        rig_crash();
        for (uint32_t crash = 0; variant & 8 && crash < 10; crash++) {
            rig_begin_assemble(first_disks());
            for (uint32_t steps = below(2500); steps--;) sim_step();
            rig_crash();
        }
        assemble_without_a_scrub(first_disks());
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

/* Member 5 is absent, so a copy of an entry can be computed, but no check is left for it. */
static void cut_an_entry_short(void) {
    rig_start_journaled(&RS_4_2, true);
    model_fill();
    rig_stop();
    CHECK_EQ(rig_assemble(hb_first(5)), 0);
    sim_run();
    disk_copy(&rig.disks[6], &rig.disks[0]);
    disk_copy(&rig.disks[7], &rig.disks[4]);
    CHECK(model_write(0, SECTOR));
    /* Only the parity member's copy of the entry survives the crash, and nothing in place. */
    memcpy(rig.disks[7].bytes, rig.disks[4].bytes, HB_HEADER_SIZE);
    for (uint64_t half = 0; half < HB_HEADER_SIZE; half += HB_SUPERBLOCK_STRIDE) {
        memcpy(rig.disks[6].bytes + half, rig.disks[0].bytes + half, HB_SUPERBLOCK_SIZE);
    }
    rig_crash();
    disk_copy(&rig.disks[0], &rig.disks[6]);
    disk_copy(&rig.disks[4], &rig.disks[7]);
}

TEST(an_entry_that_was_cut_short_is_not_completed_from_a_corrupt_member) {
    cut_an_entry_short();
    disk_scribble(&rig.disks[1], strip_offset(0), SECTOR);
    CHECK_EQ(rig_assemble(hb_first(5)), 0);
    CHECK(model_allows(0, rig.disks[0].bytes + strip_offset(0)));
    CHECK(!model_read(STRIP, SECTOR));
    rig_fini();
}

TEST(nor_from_a_member_that_turns_corrupt_during_the_replay) {
    for (uint32_t steps = 0, has_started = false; !has_started; steps += 5) {
        cut_an_entry_short();
        rig_begin_assemble(hb_first(5));
        for (uint32_t i = 0; i < steps; i++) sim_step();
        has_started = !rig.busy;
        disk_scribble(&rig.disks[1], strip_offset(0), SECTOR);
        CHECK_EQ(rig_wait(), 0);
        CHECK(model_allows(0, rig.disks[0].bytes + strip_offset(0)));
        rig_fini();
    }
}

TEST(a_copy_that_is_wholly_lost_is_computed_although_no_check_is_left) {
    for (int verify = 0; verify < 2; verify++) {
        rig_start_journaled(&RS_4_2, verify);
        CHECK(model_write(0, SECTOR) && model_write(0, SECTOR) && model_flush());
        rig_crash();
        for (uint64_t half = 0; half < HB_HEADER_SIZE; half += HB_SUPERBLOCK_STRIDE)
            disk_scribble(&rig.disks[0], half + HB_SUPERBLOCK_SIZE,
                          HB_SUPERBLOCK_STRIDE - HB_SUPERBLOCK_SIZE);
        CHECK_EQ(rig_assemble(hb_first(5)), 0);
        model_check();
        rig_fini();
    }
}

/* Too many members leave just as waiting writes get room in the journal, and they all return. */
TEST(an_entry_names_a_member_that_has_left_and_may_return_as_current) {
    EACH_SEED(seed, 20) {
        rig_start_journaled(&RS_4_2, false);
        const struct hb_journal *journal = &rig.array->stripes.journal;
        model.may_fail = true;
        while (!journal->head || journal->opened == journal->epoch) model_load(1);
        for (uint32_t disk = 0; disk < 3; disk++)
            hb_array_removed(rig.array, &rig.disks[disk].device);
        sim_run();
        for (uint32_t disk = 0; disk < 3; disk++) CHECK_EQ(rig_replace(disk, disk), 0);
        sim_pass(4 * HB_SECOND);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

/* The array fails, with writes in flight, just as a member that returned has got its last stripe.
 */
TEST(a_member_is_current_only_once_a_replay_would_write_to_it) {
    EACH_SEED(seed, 60) {
        rig_start_journaled(&RS_4_2, false);
        model.may_fail = true;
        model_fill();
        hb_array_removed(rig.array, &rig.disks[0].device);
        sim_run();
        rig_begin_return(0, 0);
        while (rig.array->members.rebuild_offset[0] < STRIPES) model_load(1);
        model_load(below(150));
        CHECK_EQ(hb_members_current(&rig.array->members) & ~rig.array->metadata.trusted, 0);
        for (uint32_t disk = 2; disk < 5; disk++) disk_cut_path(&rig.disks[disk], false);
        sim_pass(4 * HB_SECOND);
        for (uint32_t disk = 2; disk < 5; disk++) rig.disks[disk].is_unreachable = false;
        sim_pass(4 * HB_SECOND);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

/* Group 0 leaves again in the middle of the replay, which has put an older write back on group 1.
 */
TEST(no_read_sees_a_replay_that_stopped_halfway) {
    EACH_SEED(seed, 4) {
        rig_start_journaled(&TWO_621, false);
        model.may_fail = true;
        for (int write = 0; write < 4; write++) CHECK(model_write(6 * STRIP, SECTOR));
        CHECK(model_flush());
        for (int outage = 0; outage < 2; outage++) {
            while (outage && !rig.array->recovery.replay.count)
                if (!sim_step()) sim_tick();
            for (uint32_t disk = 0; disk < 8; disk++) disk_cut_path(&rig.disks[disk], false);
            sim_pass(4 * HB_SECOND);
            CHECK_EQ(model_read(6 * STRIP, SECTOR), !outage);
            for (uint32_t disk = 0; disk < 8; disk++) rig.disks[disk].is_unreachable = false;
        }
        sim_pass(4 * HB_SECOND);
        model_check();
        rig_fini();
    }
}
