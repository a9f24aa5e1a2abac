/* The limits that docs/spdk.md states, where no other test shows them. A test that fails here may
 * mean that a limit has gone, and that the manual must change. */
#include <errno.h>
#include <string.h>

#include "model.h"

/* Returns whether the first sector of the array can be read, and what is stored there is wrong. */
static bool serves_a_wrong_first_sector(void) {
    model.unjudged_stripes = 1;
    return model_read(0, SECTOR) && !model_allows(0, member_disk(0)->bytes + strip_offset(0));
}

TEST(without_verify_corruption_is_returned_and_a_rebuild_makes_it_permanent) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    disk_scribble(&rig.disks[0], strip_offset(0), SECTOR);
    CHECK(serves_a_wrong_first_sector());
    CHECK(!rig_replace(4, 6) && !rig_replace(5, 7));
    sim_run();
    rig_scrub();
    CHECK(serves_a_wrong_first_sector());
    rig_fini();
}

TEST(verify_cannot_notice_damage_when_no_redundancy_is_left) {
    for (int losses = 1; losses <= 2; losses++) {
        rig_start_journaled(&RS_4_2, true);
        model_fill();
        for (int i = 0; i < losses; i++) rig_remove(4 + i);
        disk_scribble(&rig.disks[0], strip_offset(0), SECTOR);
        CHECK_EQ(serves_a_wrong_first_sector(), losses == 2);
        rig_fini();
    }
}

/* The outage begins at each tick between two checks, and the fabric shows no error. */
TEST(a_lost_cache_is_noticed_after_a_second_and_left_to_a_scrub_after_less_than_half) {
    for (uint32_t variant = 0; variant < 10; variant++) {
        bool is_long = variant & 1;
        uint8_t old[SECTOR];
        rig_start_journaled(&RS_4_2, false);
        model_fill();
        memcpy(old, rig.disks[0].bytes + strip_offset(0), SECTOR);
        CHECK(model_write(0, SECTOR));
        sim_pass(variant / 2 * HB_TICK);
        disk_cut_path(&rig.disks[0], true);
        memcpy(rig.disks[0].bytes + strip_offset(0), old, SECTOR);
        sim_pass(is_long ? HB_SECOND : HB_SECOND / 2 - 2 * HB_TICK);
        rig.disks[0].is_hanging = false;
        sim_pass(2 * HB_SECOND);
        CHECK_EQ(serves_a_wrong_first_sector(), !is_long);
        rig_scrub();
        CHECK_EQ(rig.array->scrub.repaired_stripes, !is_long);
        model.unjudged_stripes = 0;
        model_check();
        rig_fini();
    }
}

TEST(a_stall_a_local_bdev_or_an_image_of_the_same_run_hides_old_data) {
    enum { STALL, LOCAL, IMAGE };
    for (int kind = STALL; kind <= IMAGE; kind++) {
        rig_start_journaled(&RS_4_2, false);
        rig.disks[0].device.is_local = kind == LOCAL;
        model_fill();
        disk_copy(&rig.disks[6], &rig.disks[0]);
        CHECK(model_write(0, SECTOR));
        if (kind == IMAGE) CHECK(model_flush());
        rig.disks[0].is_hanging = true;
        (kind == STALL ? sim_stall : sim_pass)(2 * HB_SECOND);
        disk_swap(&rig.disks[0], &rig.disks[6]);
        rig.disks[0].is_hanging = false;
        sim_pass(HB_SECOND);
        CHECK(serves_a_wrong_first_sector());
        rig_scrub();
        CHECK(!serves_a_wrong_first_sector());
        rig_fini();
    }
}

TEST(a_member_that_neither_ends_nor_aborts_an_operation_holds_its_request) {
    rig_start_journaled(&RS_4_2, false);
    rig.disks[0].is_hanging = rig.disks[0].ignores_aborts = true;
    model_submit_flush();
    sim_pass(60 * HB_SECOND);
    CHECK_EQ(hb_array_fail_member(rig.array, 0, &rig.error), 0);
    sim_pass(60 * HB_SECOND);
    CHECK_EQ(model.in_flight, 1);
    rig.disks[0].is_hanging = false;
    model_check();
    rig_fini();
}

TEST(a_disk_with_no_superblock_yet_cannot_be_told_from_another) {
    rig_start_journaled(&RS_4_2, false);
    rig_begin_replace(0, 6);
    while (member_disk(0) != &rig.disks[6]) CHECK(sim_step());
    disk_swap(&rig.disks[6], &rig.disks[7]);
    CHECK_EQ(rig_wait(), 0);
    sim_pass(HB_SECOND);
    CHECK_EQ(member_disk(0)->medium, 7);
    rig_check_parity();
    rig_fini();
}

TEST(the_last_entry_of_a_stripe_is_lost_with_two_copies_or_with_one_and_no_redundancy) {
    for (int copies = 1; copies <= 2; copies++) {
        rig_start_journaled(&RS_4_2, false);
        CHECK(model_write(0, SECTOR) && model_write(0, SECTOR) && model_flush());
        rig_damage_entry(&rig.disks[0], 0, false);
        if (copies == 2) rig_damage_entry(&rig.disks[4], 0, false);
        rig_crash();
        CHECK_EQ(rig_assemble(copies == 2 ? first_disks() : hb_first(4)), 0);
        CHECK(serves_a_wrong_first_sector());
        rig_fini();
    }
}

TEST(an_earlier_entry_that_cannot_be_repaired_needs_force) {
    rig_start_journaled(&RS_4_2, false);
    CHECK(model_write(0, SECTOR));
    rig_damage_entry(&rig.disks[0], 0, false);
    CHECK(model_write(STRIP, SECTOR) && model_flush());
    rig_crash();
    CHECK_EQ(rig_assemble(hb_first(4)), -EIO);
    rig.force = true;
    CHECK_EQ(rig_assemble(hb_first(4)), 0);
    rig_fini();
}

TEST(a_member_with_no_whole_superblock_is_lost) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    for (uint32_t copy = 0; copy < HB_SUPERBLOCK_COPIES; copy++) {
        disk_scribble(&rig.disks[0], copy * HB_SUPERBLOCK_STRIDE, SECTOR);
        sim_pass(HB_SECOND);
        CHECK_EQ(rig.array->members.online, first_disks() & ~(hb_set)copy);
    }
    model_check();
    rig_fini();
}

TEST(a_rebuild_fails_if_it_needs_a_177th_extent_of_bad_blocks) {
    for (uint64_t listed = 175; listed <= 176; listed++) {
        rig_start_journaled(&MIRROR, false);
        for (uint64_t block = 1000; block < 1000 + 2 * listed; block += 2)
            CHECK(hb_bad_blocks_add(&rig.array->metadata.bad_blocks, &block, 1));
        rig.disks[0].bad_sector = rig.disks[1].bad_sector = strip_offset(0);
        CHECK_EQ(rig_replace(1, 2), 0);
        sim_pass(HB_SECOND);
        CHECK_EQ(rig.array->rebuild.state, listed == 175 ? HB_SWEEP_DONE : HB_SWEEP_FAILED);
        rig_fini();
    }
}
