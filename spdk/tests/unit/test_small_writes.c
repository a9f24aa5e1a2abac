/* Writes that share a stripe, a merge or a flush, and what they cost. */
#include "model.h"

#define STRIPE (12 * STRIP)

static void start_with_room(const struct plan *plan) {
    rig_init(plan, SECTOR);
    rig_give_journal_room();
    rig.stripe_buffers = 32;
    CHECK_EQ(rig_create(), 0);
    model_init();
    CHECK(model_write(0, SECTOR)); /* which has the next epoch opened */
    sim_run();
    rig_reset_counts();
}

static uint32_t flushes(void) {
    uint32_t sum = 0;
    HB_EACH(disk, first_disks()) {
        sum += rig.disks[disk].flushes;
    }
    return sum;
}

static void check_and_end(void) {
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(a_write_waits_only_for_those_that_share_its_columns) {
    rig_start(&TWO_621, false);
    rig.disks[0].is_hanging = rig.disks[0].device.is_local = true;
    CHECK(model_submit_write(0, 0, SECTOR));
    CHECK(model_submit_write(0, STRIP, SECTOR) &&
          model_submit_write(0, 2 * STRIP + SECTOR, SECTOR));
    sim_pass(HB_TICK);
    CHECK(model.in_flight == 2 &&
          model_allows(2 * STRIP / SECTOR + 1, rig.disks[2].bytes + strip_offset(0) + SECTOR));
    rig.disks[0].is_hanging = false;
    check_and_end();
}

TEST(a_burst_of_neighbours_is_one_write_in_either_order) {
    for (int descends = 0; descends < 2; descends++) {
        start_with_room(&TWO_621);
        for (uint32_t i = 0; i < 16; i++) /* parts of two strips, and one between them */
            CHECK(model_submit_write(1, (3 + (descends ? 15 - i : i)) * SECTOR, SECTOR));
        model_drain();
        CHECK_EQ(rig_reads(first_disks()), 3 + 4);
        CHECK_EQ(rig_writes(hb_first(6)), 2 * 3);
        check_and_end();
    }
}

TEST(a_merged_write_that_fails_does_not_take_its_neighbours_along) {
    rig_start_journaled(&RS_4_2, true);
    model.may_fail = true;
    model_fill();
    disk_scribble(&rig.disks[1], strip_offset(0) + SECTOR, SECTOR);
    rig_remove(0);
    sim_run();
    for (uint32_t i = 0; i < 3; i++) CHECK(model_submit_write(0, 2 * STRIP + i * SECTOR, SECTOR));
    model_drain();
    CHECK_EQ(model.failures, 1);
    CHECK(model_read(2 * STRIP, SECTOR) && model_read(2 * STRIP + 2 * SECTOR, SECTOR));
    rig_fini();
}

/* An epoch of this journal holds 15 entries. */
TEST(writes_that_are_under_way_together_flush_each_member_once) {
    EACH_SEED(seed, 10) {
        start_with_room(&TWO_621);
        for (uint32_t i = 0; i < 12; i++)
            CHECK(model_submit_write(i % CHANNELS, i / 2 * STRIPE + i * STRIP + i % 2 * SECTOR,
                                     SECTOR));
        model_drain();
        CHECK_EQ(flushes(), 16);
        check_and_end();
    }
}

TEST(a_slow_read_holds_the_flush_of_other_writes_for_a_tick_at_most) {
    start_with_room(&TWO_621);
    rig.disks[0].is_hanging = rig.disks[0].device.is_local = true;
    CHECK(model_submit_write(0, 0, SECTOR));
    sim_pass(HB_TICK);
    CHECK(model_submit_write(1, STRIPE + STRIP, SECTOR));
    sim_pass(2 * HB_TICK);
    CHECK_EQ(model.in_flight, 1);
    rig.disks[0].is_hanging = false;
    check_and_end();
}

TEST(a_write_leaves_out_the_parity_of_other_groups_that_have_no_coupling) {
    static const struct plan plans[] = {{2, {{6, 2, 0}, {6, 2, 0}}}, {2, {{6, 2, 1}, {6, 2, 0}}}};
    for (uint32_t coupled = 0; coupled < 2; coupled++) {
        rig_start(&plans[coupled], false);
        model_fill();
        rig_reset_counts();
        CHECK(model_write(STRIP, SECTOR) && model_write(STRIPE, 6 * STRIP));
        CHECK_EQ(rig_writes(0xff00) + rig_reads(0xc000), 0);
        CHECK_EQ(rig_reads(first_disks()), coupled ? 3 + 6 : 3);
        rig_reset_counts();
        CHECK(model_write(7 * STRIP, SECTOR));
        CHECK_EQ(rig_writes(0x00ff), coupled ? 2 : 0);
        check_and_end();
    }
}

TEST(a_write_of_most_of_a_stripe_reads_only_the_rest) {
    rig_start(&TWO_621, false);
    model_fill();
    rig_reset_counts();
    CHECK(model_write(SECTOR, 10 * STRIP));
    CHECK_EQ(rig_reads(first_disks()), 3);
    CHECK_EQ(rig_writes(first_disks()), 11 + 4);
    check_and_end();
}

/* The first write is cut short in the journal. A later entry for other columns of its stripe does
 * not show that it was complete. */
TEST(an_entry_for_other_columns_is_no_successor) {
    EACH_SEED(seed, 10) {
        rig_start_journaled(&RS_4_2, false);
        uint64_t first_entry = HB_SUPERBLOCK_STRIDE + HB_SUPERBLOCK_SIZE + HB_ENTRY_HEADER;
        CHECK(model_write(0, SECTOR) && model_write(STRIP + SECTOR, SECTOR));
        rig.keeps_power = first_disks();
        rig_crash();
        HB_EACH(disk, 0x31) {
            if (disk != 4) disk_scribble(&rig.disks[disk], first_entry, SECTOR);
            for (uint32_t at = 0; at < SECTOR; at++)
                rig.disks[disk].bytes[strip_offset(0) + at] = 0;
        }
        CHECK_EQ(rig_assemble(first_disks() & ~hb_one(2)), 0);
        CHECK_EQ(rig.array->recovery.replay.count, 1);
        model_check();
        rig_fini();
    }
}
