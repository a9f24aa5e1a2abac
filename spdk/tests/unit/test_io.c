/* Reads and writes, healthy and degraded. */
#include "model.h"

#define GROUP_0 0x00ffu
#define GROUP_1 0xff00u
#define STRIPE (12 * STRIP)

TEST(a_new_array_reads_as_zeros) {
    rig_start(&TWO_621, true);
    model_check();
    rig_check_parity();
    rig_fini();
}

TEST(data_lies_on_the_members_in_order) {
    rig_start(&TWO_621, false);
    rig_reset_counts();
    CHECK(model_write(2 * STRIPE + 7 * STRIP + 1024, SECTOR));
    CHECK_EQ(rig.disks[9].bytes[strip_offset(2) + 1024], 1); /* the sector's version */
    rig_fini();
}

TEST(concurrent_requests_keep_data_and_parity) {
    EACH_SEED(seed, 30) {
        rig_init(some_plan(seed), seed % 4 ? SECTOR : 4096);
        rig.verify = seed & 1;
        rig.journal = seed & 2;
        rig.stripe_buffers = (uint32_t[]){1, 2, 32}[seed % 3];
        CHECK_EQ(rig_create(), 0);
        model_init();
        model_load(4000);
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(the_widest_array_works) {
    static const struct plan wide = {4, {{13, 3, 1}, {13, 3, 1}, {14, 2, 1}, {13, 3, 2}}};
    rig_start(&wide, true);
    model_load(3000);
    rig_remove(63);
    rig_remove(48);
    model_load(3000);
    model_drain();
    rig_stop();
    CHECK_EQ(rig_assemble(first_disks()), 0);
    model_check();
    rig_fini();
}

TEST(each_request_costs_what_it_should) {
    rig_start(&TWO_621, false);
    rig_reset_counts();
    CHECK(model_write(0, STRIPE));
    CHECK_EQ(rig_reads(first_disks()), 0);
    CHECK_EQ(rig_writes(first_disks()), 16);

    rig_reset_counts();
    CHECK(model_write(STRIP, SECTOR));
    CHECK_EQ(rig_reads(first_disks()), 5);
    CHECK_EQ(rig_writes(first_disks()), 5);

    rig_reset_counts();
    CHECK(model_read(STRIP, STRIP));
    CHECK_EQ(rig_reads(first_disks()), 1);

    rig.array->stripes.verify = true;
    rig_reset_counts();
    CHECK(model_read(STRIP, STRIP));
    CHECK_EQ(rig_reads(GROUP_0), 8);
    CHECK_EQ(rig_reads(GROUP_1), 0);
    rig_fini();
}

TEST(one_loss_is_repaired_in_its_group_and_two_are_not) {
    rig_start(&TWO_621, false);
    const struct hb_member_stats *stats = &rig.array->members.stats.members[1];
    model_fill();
    rig_remove(1);
    rig_reset_counts();
    CHECK(model_read(STRIP, STRIP));
    CHECK_EQ(rig_reads(GROUP_0), 7);
    CHECK_EQ(rig_reads(GROUP_1), 0);
    CHECK_EQ(stats->local_repairs, 1);

    rig_remove(2);
    CHECK(model_read(STRIP, STRIP));
    CHECK(rig_reads(GROUP_1) > 0);
    CHECK_EQ(stats->local_repairs, 1);
    CHECK_EQ(stats->global_repairs, 1);
    rig_fini();
}

TEST(an_unreadable_sector_is_repaired_and_rewritten) {
    for (int verify = 0; verify < 2; verify++) {
        rig_start(&TWO_621, verify);
        model_fill();
        rig.disks[3].bad_sector = strip_offset(0) + SECTOR;
        CHECK(model_read(3 * STRIP, STRIP));
        CHECK_EQ(rig.disks[3].bad_sector, 0);
        CHECK_EQ(rig.array->members.stats.members[3].read_errors, 1);

        rig.disks[14].bad_sector = strip_offset(0); /* parity, which a small write needs */
        CHECK(model_write(0, SECTOR));
        CHECK_EQ(rig.disks[14].bad_sector, 0);

        rig.disks[7].bad_sector = strip_offset(4);
        rig_scrub();
        CHECK_EQ(rig.disks[7].bad_sector, 0);
        rig_check_parity();
        rig_fini();
    }
}

TEST(a_member_that_cannot_be_read_is_worked_around) {
    EACH_SEED(seed, 10) {
        rig_start(some_plan(seed), seed & 1);
        struct disk *disk = &rig.disks[below(rig.member_count)];
        disk->fail_reads = true;
        model_load(3000);
        model_check();
        disk->fail_reads = false;
        sim_pass(HB_SECOND);
        rig_check_parity();
        rig_fini();
    }
}

TEST(past_the_bounds_requests_fail_and_the_rest_stays_readable) {
    rig_start(&TWO_621, false);
    model_fill();
    HB_EACH(slot, 0xf) {
        rig_remove(slot);
    }
    rig_reset_counts();
    CHECK(!model_read(0, STRIP));
    CHECK(model_read(4 * STRIP, 8 * STRIP));
    CHECK(!model_write(0, STRIPE));
    CHECK(!model_write(7 * STRIP, SECTOR));
    CHECK(!model_flush());
    CHECK(rig.array->members.failed);
    rig_stop();
    CHECK_EQ(rig_writes(first_disks()), 0);

    HB_EACH(disk, 0xf) {
        disk_set_dead(&rig.disks[disk], false);
    }
    CHECK_EQ(rig_assemble(first_disks()), 0);
    model_check();
    rig_check_parity();
    rig_fini();
}

static void expect_failure(struct hb_request *request, bool ok) {
    CHECK(!ok);
    request->done = NULL;
}

TEST(a_request_out_of_range_fails) {
    static const uint64_t ranges[][2] = {
        {STRIPES * STRIPE, SECTOR}, {STRIPE - SECTOR, 2 * SECTOR}, {1, SECTOR}, {0, 100}};
    rig_start(&TWO_621, false);
    for (size_t i = 0; i < 4; i++) {
        struct hb_request request = {.channel = rig.channels,
                                     .kind = HB_WRITE,
                                     .offset = ranges[i][0],
                                     .len = (uint32_t)ranges[i][1],
                                     .done = expect_failure};
        hb_request_submit(&request);
        CHECK(!request.done);
    }
    rig_fini();
}

TEST(steady_io_allocates_nothing) {
    for (uint32_t variant = 0; variant < 4; variant++) {
        rig_start_either(&TWO_621, variant);
        model_load(1000);
        uint64_t before = test_allocations;
        model_load(5000);
        CHECK_EQ(test_allocations, before);

        rig_remove(2);
        model_load(90000); /* long enough for each channel to meet each pattern */
        before = test_allocations;
        model_load(5000);
        CHECK_EQ(test_allocations, before);
        model_drain();
        rig_fini();
    }
}
