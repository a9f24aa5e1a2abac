/* Which members a restart trusts. */
#include <errno.h>
#include <string.h>

#include "model.h"

static void start_and_stop(const struct plan *plan) {
    rig_start(plan, false);
    model_fill();
    rig_stop();
}

static void run_on(hb_set disks) {
    CHECK_EQ(rig_assemble(disks), 0);
    model_fill();
    rig_stop();
}

static void check_members(hb_set disks, hb_set expected) {
    CHECK_EQ(rig_assemble(disks), 0);
    CHECK_EQ(hb_members_current(&rig.array->members), expected);
    model_check();
}

static int refused(hb_set disks) {
    rig_reset_counts();
    int code = rig_assemble(disks);
    CHECK_EQ(rig_writes(disks), 0);
    return code;
}

TEST(members_assemble_in_any_order) {
    EACH_SEED(seed, 5) {
        start_and_stop(some_plan(seed));
        check_members(hb_first(rig.member_count + 1), first_disks()); /* and a blank disk */
        CHECK_EQ(rig.array->scrub.state, HB_SWEEP_IDLE);
        CHECK(rig.disks[rig.member_count].released);
        rig_fini();
    }
}

TEST(in_format_2_a_member_that_sat_out_a_run_is_stale_until_replaced) {
    start_and_stop(&TWO_621);
    rig_turn_into_format(2);
    run_on(first_disks() & ~hb_one(4));
    check_members(first_disks(), first_disks() & ~hb_one(4));
    sim_run();
    CHECK_EQ(rig_replace(4, 4), 0);
    sim_run();
    rig_stop();
    check_members(first_disks(), first_disks());
    rig_fini();
}

TEST(an_old_image_of_a_member_is_stale) {
    for (int taken_while_running = 0; taken_while_running < 2; taken_while_running++) {
        start_and_stop(&TWO_621);
        disk_copy(&rig.disks[16], &rig.disks[4]);
        CHECK_EQ(rig_assemble(first_disks()), 0);
        if (taken_while_running) disk_copy(&rig.disks[16], &rig.disks[4]);
        model_fill();
        if (taken_while_running)
            rig_stop();
        else
            rig_crash();
        disk_copy(&rig.disks[4], &rig.disks[16]);
        rig.force = !taken_while_running;
        check_members(first_disks(), first_disks() & ~hb_one(4));
        rig_fini();
    }
}

TEST(a_loss_is_durable_before_a_degraded_request_is_acknowledged) {
    EACH_SEED(seed, 40) {
        rig_start(&TWO_621, false);
        model_fill();
        if (seed % 3 == 0) rig_remove(2);
        if (seed % 3 == 1) rig.disks[2].fail_writes = true;
        CHECK(model_write(2 * STRIP, STRIP));
        if (seed % 3 == 2) {
            rig.disks[2].fail_flushes = true;
            CHECK(model_flush());
        }
        rig_crash();
        disk_set_dead(&rig.disks[2], false);
        rig.force = true;
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK_EQ(hb_members_current(&rig.array->members), first_disks() & ~hb_one(2));
        rig_fini();
    }
}

TEST(one_good_copy_of_a_superblock_is_enough) {
    start_and_stop(&TWO_621);
    disk_scribble(&rig.disks[0], 40, 8);
    disk_scribble(&rig.disks[1], HB_SUPERBLOCK_STRIDE, HB_SUPERBLOCK_SIZE);
    rig.disks[2].bad_sector = HB_SUPERBLOCK_STRIDE;
    disk_scribble(&rig.disks[3], 0, HB_HEADER_SIZE);
    check_members(first_disks(), first_disks() & ~hb_one(3));
    rig_fini();
}

/* The host crashes at each step of the last update, and every member that is left is needed. */
TEST(one_good_copy_is_enough_wherever_an_update_was_cut_short) {
    for (uint32_t steps = 0, has_stopped = false; !has_stopped; steps++) {
        for (uint32_t copy = 0; copy < HB_SUPERBLOCK_COPIES; copy++) {
            rig_start_journaled(&RS_4_2, false);
            model_fill();
            rig_begin_stop();
            for (uint32_t i = 0; i < steps; i++) sim_step();
            has_stopped = !rig.array->stopped;
            rig.keeps_power = first_disks();
            rig_crash();
            disk_scribble(&rig.disks[0], copy * HB_SUPERBLOCK_STRIDE + SECTOR, SECTOR);
            check_members(hb_first(4), hb_first(4));
            rig_fini();
        }
    }
}

TEST(assemble_refuses_what_it_cannot_trust) {
    start_and_stop(&RS_4_2);
    disk_copy(&rig.disks[6], &rig.disks[0]);
    CHECK_REFUSED(refused(hb_first(7)), -EINVAL, "member 0 is repeated");
    CHECK_REFUSED(refused(0x7), -ENODEV, "too few members");
    CHECK_REFUSED(refused(hb_one(7)), -ENOENT, "no member has a valid superblock");
    rig.disks[1].device.size -= SECTOR;
    CHECK_REFUSED(refused(first_disks()), -EINVAL, "disk1 is too small");
    rig.disks[1].device.size += SECTOR;

    rig.force = true;
    CHECK_REFUSED(refused(0x7), -ENODEV, "too few members");
    CHECK_EQ(rig_create(), 0);
    rig_stop();
    CHECK_REFUSED(refused(hb_first(7)), -EINVAL, "different arrays");
    rig_fini();
}

TEST(the_stale_half_of_a_mirror_does_not_start_alone) {
    rig_start(&MIRROR, false);
    rig_remove(1);
    model_fill();
    rig_stop();
    disk_set_dead(&rig.disks[1], false);
    CHECK_REFUSED(refused(hb_one(1)), -ESTALE, "may be stale");
    check_members(hb_one(0), hb_one(0));
    rig_stop();

    rig.force = true;
    run_on(hb_one(1));
    CHECK_REFUSED(refused(first_disks()), -EINVAL, "each run without the other");
    rig_fini();
}

static void drop_two_and_stop(bool is_flushed, bool writes_after) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    if (!is_flushed) CHECK(model_write(0, 4 * STRIP));
    for (uint32_t slot = 0; slot < 2; slot++) {
        hb_array_removed(rig.array, &rig.disks[slot].device);
        /* The update that records the first loss would flush the second member. */
        for (uint32_t steps = is_flushed ? below(100) : 0; steps--;) sim_step();
    }
    sim_run();
    if (writes_after) CHECK(model_write(0, 4 * STRIP));
    rig_stop();
}

TEST(members_that_missed_no_write_are_taken_back) {
    EACH_SEED(seed, 20) {
        drop_two_and_stop(true, false);
        check_members(first_disks() & ~(hb_set)3, first_disks() & ~(hb_set)3);
        rig_crash();
        rig_begin_assemble(hb_first(5));
        for (uint32_t steps = below(900); steps--;) sim_step();
        rig_crash();
        check_members(hb_first(5), hb_first(5));
        model_fill();
        rig_stop();
        check_members(first_disks(), hb_first(5));
        rig_fini();
    }
}

TEST(members_that_may_have_missed_a_write_need_the_last_resort) {
    for (int variant = 0; variant < 4; variant++) {
        bool writes_after = variant & 1;
        drop_two_and_stop(writes_after, writes_after);
        /* In format 3, this start would rebuild them. */
        if (variant & 2) {
            rig_turn_into_format(2);
            rig.assembly.accept_stale = true;
            check_members(first_disks(), first_disks() & ~(hb_set)3);
            rig_stop();
        }

        rig.assembly.accept_stale = false;
        rig.force = true;
        CHECK_REFUSED(refused(hb_first(5)), -ENODEV, "accept_stale");
        rig.assembly.accept_stale = true;
        rig.force = false;
        CHECK_EQ(rig_assemble(hb_first(5)), 0);
        CHECK_EQ(rig.array->accepted_stale, 3);
        sim_run();
        CHECK_EQ(rig.array->stripes.resync_offset, STRIPES);
        CHECK_EQ(rig.array->members.stats.parity_rewrites, writes_after);
        CHECK(model_read(2 * STRIP, 2 * STRIP));
        for (uint32_t stripe = writes_after; stripe < STRIPES; stripe++)
            CHECK(model_read(stripe * 4 * STRIP, 4 * STRIP));
        rig_fini();
    }
}
