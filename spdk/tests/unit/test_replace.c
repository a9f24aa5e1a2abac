/* Members that fail under load, and their replacements. */
#include <errno.h>
#include <string.h>

#include "model.h"

/* In one of the ways that a member can go. */
static void lose(uint32_t slot) {
    switch (below(4)) {
    case 0: rig_remove(slot); break;
    case 1: disk_set_dead(member_disk(slot), true); break;
    case 2: member_disk(slot)->fail_writes = true; break;
    default: member_disk(slot)->fail_flushes = true;
    }
    while (rig.array->members.online & hb_one(slot)) model_load(1);
}

static void replace_under_load(uint32_t slot, uint32_t disk) {
    rig_begin_replace(slot, disk);
    while (rig.busy) model_load(1);
    CHECK_EQ(rig.error.code, 0);
}

static void finish_rebuild_under_load(void) {
    while (hb_members_current(&rig.array->members) != first_disks()) model_load(1);
    sim_run();
    CHECK_EQ(rig.array->rebuild.state, HB_SWEEP_DONE);
    model_check();
    rig_check_parity();
}

TEST(losses_up_to_the_global_bound_are_rebuilt_under_load) {
    EACH_SEED(seed, 40) {
        rig_start_either(some_plan(seed), seed);
        const struct hb_layout *layout = rig_layout();
        hierec_group_info info = {.size = sizeof info};
        hierec_code_group_info(layout->code, below(layout->group_count), &info);

        hb_set lost = 0;
        uint32_t size = info.group.data + info.group.parity; /* the bound may pass it */
        while (hb_count(lost) < info.global_bound && hb_count(lost) < size) {
            uint32_t slot = info.first_shard + below(size);
            if (lost & hb_one(slot)) continue;
            model_load(below(500));
            lose(slot);
            lost |= hb_one(slot);
        }
        model_check();

        uint32_t spare = rig.member_count;
        HB_EACH(slot, lost) {
            model_load(below(800));
            replace_under_load(slot, spare++);
        }
        finish_rebuild_under_load();

        rig_stop();
        CHECK_EQ(rig_assemble(hb_first(spare)), 0);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(a_replacement_can_fail_or_be_replaced_in_its_turn) {
    EACH_SEED(seed, 40) {
        rig_start_either(some_plan(seed), seed);
        model_fill();
        uint32_t slot = below(rig.member_count);
        for (uint32_t spare = 0; spare < 4; spare++) {
            if (below(2)) lose(slot);
            replace_under_load(slot, rig.member_count + spare);
            model_load(below(2) ? below(20) : below(600));
        }
        finish_rebuild_under_load();
        rig_fini();
    }
}

TEST(a_rebuild_reads_only_its_group) {
    rig_start(&TWO_621, false);
    model_fill();
    rig_remove(9);
    rig_reset_counts();
    CHECK_EQ(rig_replace(9, 16), 0);
    sim_run();
    CHECK_EQ(rig_reads(0x00ff), 0);
    CHECK_EQ(rig_reads(0xff00), 7 * STRIPES);
    CHECK_EQ(rig.array->rebuild.stripes_done, STRIPES);
    rig_check_parity();
    rig_fini();
}

TEST(replace_refuses_what_would_lose_data) {
    rig_start(&RS_4_2, false);
    disk_copy(&rig.disks[7], &rig.disks[0]);
    rig_stop();
    rig.force = true;
    CHECK_EQ(rig_create(), 0); /* so disk 7 is of another array */
    rig.force = false;
    model_fill();

    rig_reset_counts();
    CHECK_REFUSED(rig_replace(6, 6), -EINVAL, "no member 6");
    CHECK_REFUSED(rig_replace(0, 7), -EEXIST, "force");
    rig.disks[8].device.size -= SECTOR;
    CHECK_REFUSED(rig_replace(0, 8), -EINVAL, "too small");
    rig.disks[9].device.block_size = 4096;
    CHECK_REFUSED(rig_replace(0, 9), -EINVAL, "unequal block size");
    CHECK_EQ(rig_writes(hb_first(rig.disk_count)), 0);
    rig.disks[10].fail_writes = true;
    CHECK_REFUSED(rig_replace(0, 10), -EIO, "cannot write");
    rig_check_parity();

    rig_remove(1);
    rig_remove(2);
    CHECK_REFUSED(rig_replace(0, 6), -EBUSY, "cannot do without");
    rig.force = true;
    CHECK_EQ(rig_replace(1, 7), 0);
    sim_run();
    model_check();
    rig_fini();
}

TEST(a_member_whose_rebuild_was_stopped_is_not_trusted) {
    EACH_SEED(seed, 30) {
        rig_start(&TWO_621, false);
        model_fill();
        rig_begin_replace(3, 16);
        for (uint32_t steps = seed % 30 * 25; steps--;) sim_step();
        rig_stop();
        CHECK_EQ(rig_assemble(hb_first(17)), 0);
        CHECK_EQ(rig.array->stripes.resync_offset, STRIPES);
        model_check();
        rig_fini();
    }
}

TEST(a_member_can_be_failed_by_hand_unless_it_is_needed) {
    rig_start_journaled(&RS_4_2, false);
    model_load(300);
    CHECK_REFUSED(hb_array_fail_member(rig.array, 6, &rig.error), -EINVAL, "no member 6");
    CHECK_EQ(hb_array_fail_member(rig.array, 0, &rig.error), 0);
    CHECK_EQ(hb_array_fail_member(rig.array, 1, &rig.error), 0);
    CHECK_REFUSED(hb_array_fail_member(rig.array, 2, &rig.error), -EBUSY, "cannot do without");
    model_check();
    sim_pass(5 * HB_SECOND);
    CHECK(rig.disks[0].released && rig.disks[1].released);
    CHECK_EQ(rig.array->members.online, first_disks() & ~(hb_set)3);
    rig_fini();
}

TEST(replace_does_not_erase_the_disk_of_another_member) {
    rig_start_journaled(&RS_4_2, false);
    model_fill();
    disk_swap(&rig.disks[1], &rig.disks[6]);
    sim_pass(HB_SECOND);
    CHECK_REFUSED(rig_replace(0, 6), -EEXIST, "holds member 1");
    CHECK_EQ(rig.disks[6].writes, 0);
    rig_fini();
}
