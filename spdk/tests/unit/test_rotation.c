/* Arrays whose shards move on by one member of their group in each stripe. */
#include <errno.h>
#include <string.h>

#include "model.h"
#include "remote.h"

#define STRIPE (12 * STRIP)

static void start_rotated(const struct plan *plan, uint32_t variant) {
    rig_next.rotates = true;
    rig_start_either(plan, variant);
}

TEST(shard_j_of_stripe_s_lies_on_member_j_plus_s_of_its_group) {
    start_rotated(&UNEQUAL, 0);
    CHECK(model_write(5 * 10 * STRIP + 7 * STRIP, SECTOR)); /* shard 4 of the 9 from slot 5 on */
    CHECK_EQ(rig.disks[5 + (4 + 5) % 9].bytes[strip_offset(5)], 1); /* the sector's version */
    model_fill();
    rig_check_parity();
    rig_fini();
}

/* With six stripes, every member of a (4,2,1) holds each shard once. */
TEST(small_writes_load_every_member_alike) {
    static const struct plan plan = {2, {{4, 2, 1}, {4, 2, 1}}};
    start_rotated(&plan, 0);
    rig_reset_counts();
    for (uint32_t strip = 0; strip < STRIPES * 8; strip++)
        CHECK(model_write(strip * STRIP, SECTOR));
    HB_EACH(disk, first_disks()) {
        CHECK_EQ(rig.disks[disk].writes, STRIPES * 8 * 5 / 12);
    }
    rig_fini();
}

TEST(a_rotated_array_is_read_degraded_corrected_and_rebuilt) {
    EACH_SEED(seed, 20) {
        start_rotated(some_plan(seed % 4), seed / 4 | 1);
        model.zeroes = true;
        model_load(2000);
        model_drain();
        for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
            disk_scribble(&rig.disks[below(5)], strip_offset(stripe), STRIP);
        rig_scrub();
        CHECK_EQ(rig.array->scrub.repaired_stripes, STRIPES);
        uint32_t slot = below(4);
        rig_remove(slot);
        rig_remove(slot + 1);
        model_load(2000);
        model_check();
        for (uint32_t i = 0; i < 2; i++) CHECK_EQ(rig_replace(slot + i, rig.member_count + i), 0);
        model_load(2000);
        sim_run();
        model_check();
        rig_check_parity();
        rig_fini();
    }
}

TEST(the_widest_group_rotates) {
    static const struct plan wide = {1, {{60, 4, 0}}};
    start_rotated(&wide, 1);
    model_fill();
    rig_check_parity();
    rig_remove(63);
    rig_remove(0);
    model_check();
    rig_fini();
}

static bool survives_in_every_stripe(const struct hb_layout *layout, hb_set present) {
    for (uint64_t stripe = 0; stripe < layout->stripe_count; stripe++) {
        struct hb_placement placement;
        hb_placement_init(&placement, layout, stripe);
        if (!hb_placement_survives(&placement, present)) return false;
    }
    return true;
}

static struct hb_layout rotated_layout(const struct plan *plan, uint64_t stripe_count) {
    struct hb_layout layout;
    struct hb_error error;
    hierec_code *code;
    CHECK_EQ(hierec_code_new_format(plan->groups, plan->group_count, HIEREC_FORMAT_2, &code), 0);
    CHECK_EQ(hb_layout_init(&layout, code, SECTOR, STRIP, &error), 0);
    layout.rotates = true;
    layout.stripe_count = stripe_count;
    return layout;
}

TEST(a_loss_is_survived_only_if_every_rotation_survives_it) {
    struct hb_layout layout = rotated_layout(&TWO_621, 8);
    uint32_t fatal_in_stripe_0 = 0, fatal = 0;
    for (hb_set lost = 0; lost <= layout.all; lost++) {
        if (hb_count(lost) != 4) continue;
        struct hb_placement placement;
        hb_placement_init(&placement, &layout, 0);
        CHECK_EQ(hb_layout_survives(&layout, ~lost), survives_in_every_stripe(&layout, ~lost));
        fatal_in_stripe_0 += !hb_placement_survives(&placement, ~lost);
        fatal += !hb_layout_survives(&layout, ~lost);
    }
    CHECK_EQ(fatal_in_stripe_0, 141); /* of 1,820: 140 within one group, and one across both */
    CHECK_EQ(fatal, 140 + 8);
    hb_layout_fini(&layout);

    layout = rotated_layout(&UNEQUAL, 45);
    for (int trial = 0; trial < 300; trial++) {
        hb_set present = test_random() | test_random();
        CHECK_EQ(hb_layout_survives(&layout, present), survives_in_every_stripe(&layout, present));
    }
    hb_layout_fini(&layout);
}

TEST(without_the_journal_any_member_of_a_rotated_array_is_a_data_member) {
    start_rotated(&RS_4_2, 0);
    rig_crash();
    CHECK_REFUSED(rig_assemble(hb_first(5)), -EUCLEAN, "force");
    rig_fini();
}

TEST(targets_read_rebuild_and_scrub_a_rotated_array) {
    static const struct plan plan = {3, {{4, 3, 1}, {4, 3, 1}, {4, 3, 1}}};
    for (uint32_t lost = 1; lost <= 4; lost++) {
        rig_next.rotates = true;
        remote_start(&plan, ~(hb_set)0, lost & 1, true);
        const struct hb_stats *stats = &rig.array->members.stats;
        for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
            disk_scribble(&rig.disks[9], strip_offset(stripe), STRIP);
        rig_scrub();
        CHECK_EQ(stats->members[9].target_corrections, STRIPES);
        for (uint32_t slot = 0; slot < lost; slot++) rig_remove(slot);
        model_check();
        for (uint32_t slot = 0; slot < lost; slot++) {
            remote_wrap(0, rig.member_count + slot);
            CHECK_EQ(rig_replace(slot, rig.member_count + slot), 0);
        }
        sim_run();
        CHECK(stats->members[lost - 1].target_repairs >= STRIPES);
        model_check();
        rig_check_parity();
        remote_fini();
    }
}
