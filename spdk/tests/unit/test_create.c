/* What create refuses, and that it then writes nothing. */
#include <errno.h>
#include <string.h>

#include "model.h"

static struct hb_device *g_devices[HB_MAX_MEMBERS + SPARES];

static int refused(const struct plan *plan, uint64_t strip_size, size_t count) {
    rig_reset_counts();
    rig_begin_create(&(struct hb_shape){plan->groups, plan->group_count, strip_size, true,
                                        rig.journal_size, true},
                     g_devices, count);
    int code = rig_wait();
    CHECK_EQ(rig_writes(hb_first(rig.disk_count)), 0);
    return code;
}

static void prepare(void) {
    rig_init(&TWO_621, SECTOR);
    for (uint32_t i = 0; i < rig.disk_count; i++) g_devices[i] = &rig.disks[i].device;
}

TEST(create_refuses_bad_layouts) {
    prepare();
    CHECK_REFUSED(refused(&(struct plan){0}, STRIP, 16), -EINVAL, "bad layout");
    CHECK_REFUSED(refused(&(struct plan){1, {{14, 2, 2}}}, STRIP, 16), -EINVAL, "coupling");
    CHECK_REFUSED(refused(&(struct plan){1, {{0, 16, 0}}}, STRIP, 16), -EINVAL, "bad layout");
    CHECK_REFUSED(refused(&(struct plan){1, {{63, 2, 0}}}, STRIP, 16), -EINVAL, "limit is 64");
    static const uint64_t sizes[] = {0, 2048, 3 * STRIP, 1 << 20, (uint64_t)1 << 41};
    for (size_t i = 0; i < 5; i++)
        CHECK_REFUSED(refused(&TWO_621, sizes[i], 16), -EINVAL, "bad strip size");
    rig.journal_size = 4096;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "bad journal size");
    rig.journal_size = HB_HEADER_SIZE;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "too small");
    rig.stripe_buffers = 0;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "stripe_buffers");
    rig_fini();
}

TEST(create_refuses_bad_members) {
    prepare();
    CHECK_REFUSED(refused(&TWO_621, STRIP, 0), -ENODEV, "too few members");
    CHECK_REFUSED(refused(&TWO_621, STRIP, 15), -EINVAL, "too few members");
    CHECK_REFUSED(refused(&TWO_621, STRIP, 17), -EINVAL, "too many members");
    CHECK_REFUSED(refused(&TWO_621, STRIP, 65), -EINVAL, "too many members");
    CHECK_REFUSED(refused(&TWO_621, 8 * STRIP, 16), -EINVAL, "disk0 is too small");

    g_devices[9] = g_devices[4];
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "disk4 is repeated");
    g_devices[9] = &rig.disks[9].device;

    g_devices[5]->block_size = 4096;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "unequal block size: disk5");
    g_devices[5]->block_size = SECTOR;
    g_devices[0]->block_size = 520;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EINVAL, "block size 520");
    g_devices[0]->block_size = SECTOR;

    rig.disks[3].fail_reads = true;
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EIO, "cannot read disk3");
    rig.disks[3].fail_reads = false;
    rig.disks[6].fail_writes = true;
    CHECK_REFUSED(rig_create(), -EIO, "cannot write to disk6");
    rig_fini();
}

TEST(create_without_memory_writes_nothing) {
    prepare();
    for (uint32_t nth = 1; nth <= 1 + rig.stripe_buffers; nth++) {
        sim_fail_alloc(nth);
        CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -ENOMEM, "out of memory");
    }
    rig_fini();
}

TEST(create_over_an_array_needs_force) {
    prepare();
    CHECK_EQ(rig_create(), 0);
    model_init();
    model_fill();
    rig_stop();
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EEXIST, "force");

    HB_EACH(disk, first_disks()) { /* even one that is damaged */
        disk_scribble(&rig.disks[disk], 0, SECTOR);
        disk_scribble(&rig.disks[disk], HB_SUPERBLOCK_STRIDE + 100, 8);
    }
    CHECK_REFUSED(refused(&TWO_621, STRIP, 16), -EEXIST, "force");

    rig.force = true;
    CHECK_EQ(rig_create(), 0);
    model_init();
    model_check();
    rig_fini();
}

TEST(the_smallest_member_sets_the_size) {
    prepare();
    g_devices[11]->size -= STRIP + SECTOR;
    CHECK_EQ(rig_create(), 0);
    CHECK_EQ(rig_layout()->stripe_count, STRIPES - 2);
    rig_fini();
}

TEST(a_stop_ends_a_create_at_any_point) {
    for (uint32_t steps = 0, finished = false; !finished; steps += 3) {
        rig_init(&RS_4_2, SECTOR);
        rig_devices(g_devices);
        rig_begin_create(&(struct hb_shape){RS_4_2.groups, 1, STRIP, true, 0, true}, g_devices, 6);
        for (uint32_t i = 0; i < steps; i++) sim_step();
        finished = !rig.busy;
        rig_stop();
        CHECK_EQ(rig.error.code, finished ? 0 : -ESHUTDOWN);
        rig_fini();
    }
}
