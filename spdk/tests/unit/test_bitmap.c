/* What a member has missed, and how far a rebuild has come, outlast a restart. */
#include <errno.h>
#include <string.h>

#include "model.h"

#define STRIPE (4 * STRIP)
#define ALL_STRIPES ((1u << STRIPES) - 1)

static uint32_t g_watched_disk, g_stripes_written;

static void observe(const struct hb_io *io) {
    if (io->device == &rig.disks[g_watched_disk].device && hb_io_is_write(io->kind) &&
        io->offset >= strip_offset(0))
        g_stripes_written |= 1u << (io->offset - strip_offset(0)) / STRIP;
}

static void watch(uint32_t disk) {
    g_watched_disk = disk;
    g_stripes_written = 0;
    sim_observer = observe;
}

/* Lets the rebuild end, and returns the stripes that the watched disk was given. */
static uint32_t rebuilt_stripes(void) {
    sim_pass(HB_SECOND);
    sim_observer = NULL;
    model_check();
    rig_check_parity();
    return g_stripes_written;
}

/* The restart empties the journal, which would name every stripe. */
static void start_filled(const struct plan *plan, bool journal) {
    rig_next.rotates = true;
    (journal ? rig_start_journaled : rig_start)(plan, false);
    model_fill();
    rig_stop();
    CHECK_EQ(rig_assemble(first_disks()), 0);
}

static void unplug(uint32_t slot) {
    hb_array_removed(rig.array, &member_disk(slot)->device);
    sim_run();
}

static void go_down(bool crashes) { (crashes ? rig_crash : rig_stop)(); }

TEST(a_member_that_is_there_at_a_later_start_gets_only_the_stripes_that_it_missed) {
    for (uint32_t variant = 0; variant < 8; variant++) {
        bool crashes = variant & 1, journal = variant & 3;
        start_filled(&RS_4_2, journal);
        unplug(2);
        CHECK(model_write(1 * STRIPE, STRIPE));
        for (int i = 0; i < 30; i++) CHECK(model_write(3 * STRIPE, SECTOR)); /* for a few epochs */
        CHECK(model_flush());
        go_down(crashes);
        if (variant & 4) {
            CHECK_EQ(rig_assemble(first_disks() & ~hb_one(2)), 0);
            CHECK(model_write(4 * STRIPE, STRIPE) && model_flush());
            go_down(crashes);
        }
        watch(2);
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK_EQ(rebuilt_stripes(), variant & 4 ? 0x1a : 0x0a);
        rig_fini();
    }
}

TEST(so_does_one_that_was_only_late_for_the_start) {
    for (int crashes = 0; crashes < 2; crashes++) {
        start_filled(&RS_4_2, true);
        CHECK(model_write(2 * STRIPE, STRIPE));
        go_down(crashes);
        CHECK_EQ(rig_assemble(first_disks() & ~hb_one(1)), 0);
        CHECK(model_write(5 * STRIPE, SECTOR));
        watch(1);
        CHECK_EQ(rig_replace(1, 1), 0);
        CHECK_EQ(rebuilt_stripes(), crashes ? 0x24 : 0x20);
        rig_fini();
    }
}

TEST(without_the_journal_a_crash_leaves_a_whole_rebuild) {
    start_filled(&RS_4_2, false);
    unplug(2);
    CHECK(model_write(STRIPE, STRIPE) && model_flush());
    rig_crash();
    rig.force = true;
    watch(2);
    CHECK_EQ(rig_assemble(first_disks()), 0);
    CHECK_EQ(rebuilt_stripes(), ALL_STRIPES);
    rig_fini();
}

/* Fills slot 0 with disk 6, and holds its rebuild when four stripes are done. */
static void rebuild_four_stripes(void) {
    rig.array->rebuild.lane_count = 1;
    rig_begin_replace(0, 6);
    while (rig.array->members.rebuild_offset[0] < 3 || !hb_sweep_is_in_flight(&rig.array->rebuild))
        CHECK(sim_step());
    rig.array->rebuild.lane_count = 0;
    sim_run();
    CHECK_EQ(rig.array->members.rebuild_offset[0], 4);
}

TEST(a_rebuild_that_was_cut_short_goes_on) {
    enum { STOP, CRASH, LOSS, LOSS_AND_CRASH };
    for (int cut = STOP; cut <= LOSS_AND_CRASH; cut++) {
        start_filled(&RS_4_2, true);
        rebuild_four_stripes();
        CHECK(model_write(0, STRIPE)); /* which the member gets at once */
        for (int i = 0; i < 30; i++) CHECK(model_write(1 * STRIPE, STRIPE));
        CHECK(model_flush());
        sim_pass(3 * HB_SECOND);
        if (cut >= LOSS) {
            unplug(0);
            CHECK(model_write(2 * STRIPE, SECTOR));
        }
        watch(6);
        if (cut == LOSS) {
            rig.array->rebuild.lane_count = 1;
            CHECK_EQ(rig_replace(0, 6), 0);
        } else {
            go_down(cut != STOP);
            CHECK_EQ(rig_assemble(hb_first(7)), 0);
        }
        /* After a crash, the member also gets the stripes that the journal names. */
        static const uint32_t expected[] = {0x30, 0x32, 0x34, 0x36};
        CHECK_EQ(rebuilt_stripes(), expected[cut]);
        rig_fini();
    }
}

TEST(a_member_that_was_failed_or_rolled_back_is_not_taken_back) {
    for (int is_failed = 0; is_failed < 2; is_failed++) {
        rig_start_journaled(&RS_4_2, false);
        disk_copy(&rig.disks[6], &rig.disks[2]);
        model_fill();
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        unplug(2);
        CHECK(model_write(0, SECTOR));
        if (is_failed) CHECK_EQ(hb_array_fail_member(rig.array, 2, &rig.error), 0);
        sim_run();
        rig_crash();
        if (!is_failed) disk_copy(&rig.disks[2], &rig.disks[6]);
        CHECK_EQ(rig_assemble(first_disks()), 0);
        sim_pass(HB_SECOND);
        CHECK(rig.disks[2].released);
        watch(2);
        CHECK_EQ(rig_replace(2, 2), 0);
        CHECK_EQ(rebuilt_stripes(), ALL_STRIPES);
        rig_fini();
    }
}

/* Each half of a mirror has written a stripe that the other's bitmap does not show. */
TEST(a_member_that_ran_apart_is_rebuilt_whole_on_either_side) {
    for (uint32_t kept = 0; kept < 2; kept++) {
        start_filled(&MIRROR, true);
        unplug(1);
        CHECK(model_write(kept * STRIP, STRIP));
        rig_stop();
        rig.force = true;
        CHECK_EQ(rig_assemble(hb_one(1)), 0);
        CHECK(model_write(!kept * STRIP, STRIP));
        rig_stop();
        rig.force = false;
        CHECK_EQ(rig_assemble(hb_one(kept)), 0);
        watch(!kept);
        CHECK_EQ(rig_replace(!kept, !kept), 0);
        model.unjudged_stripes = 3;
        CHECK_EQ(rebuilt_stripes(), ALL_STRIPES);
        rig_fini();
    }
}

TEST(data_is_not_given_up_while_a_member_that_holds_it_is_absent_from_an_earlier_run) {
    rig_start_journaled(&RS_4_2, true);
    model.may_fail = true;
    model_fill();
    unplug(0);
    CHECK(model_write(STRIPE, STRIPE));
    rig_stop();
    disk_scribble(&rig.disks[1], strip_offset(0), SECTOR);
    CHECK_EQ(rig_assemble(first_disks() & ~hb_one(0)), 0);
    CHECK(!model_write(2 * STRIP, SECTOR));
    CHECK_EQ(rig_replace(0, 0), 0);
    sim_pass(HB_SECOND);
    CHECK(model_write(2 * STRIP, SECTOR));
    model_check();
    rig_fini();
}

TEST(an_upgrade_gives_an_older_array_the_bitmap) {
    for (uint32_t format = 1; format <= 2; format++) {
        rig_start(&RS_4_2, false);
        model_fill();
        rig_stop();
        rig_turn_into_format(format);
        rig.assembly.upgrade = true;
        watch(2);
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK_EQ(rig.array->stripes.journal.label.is_on, format == 1);
        unplug(2);
        CHECK(model_write(STRIPE, STRIPE));
        rig_stop();
        CHECK_EQ(rig_assemble(first_disks()), 0);
        CHECK_EQ(rebuilt_stripes(), 0x02);
        rig_fini();
    }
}

/* The simulated arrays have a region for each stripe. Here both kinds of region hold many, and the
 * last is short. */
TEST(the_stored_log_of_a_large_array_lacks_no_less_than_the_one_in_memory) {
    EACH_SEED(seed, 6) {
        static struct hb_members before, after;
        static struct hb_superblock sb;
        struct hb_holdings holdings;
        before = after = (struct hb_members){.slots = 7};
        sb = (struct hb_superblock){.stripe_count = 100000 + below(400000), .rebuilding = 4};
        struct hb_dirty_log *log = &before.dirty_log;
        CHECK(!hb_dirty_log_init(log, sb.stripe_count));
        CHECK(!hb_dirty_log_init(&after.dirty_log, sb.stripe_count));

        /* Member 0 was lost, member 1 was lost in a rebuild, and member 2 is being rebuilt. */
        uint64_t time = 0, ends[] = {0, below(100000), below(100000)};
        for (uint32_t slot = 0; slot < 3; slot++) {
            for (int i = 0; i < 50; i++) hb_dirty_log_note_write(log, below(sb.stripe_count));
            hb_dirty_log_note_write(log, sb.stripe_count - 1);
            time = hb_dirty_log_tick(log);
            if (slot == 0) hb_dirty_log_note_flush(log, slot, time);
            hb_dirty_log_note_rebuilt(log, slot, ends[slot], time);
            sb.holdings[slot].generation = 1;
        }
        hb_holdings_store(&holdings, &before, &sb, time);
        hb_holdings_load(&after.dirty_log, &sb, 0, 7);

        uint64_t region = 1 << hb_region_shift(sb.stripe_count, HB_BITMAP_REGIONS), clean = 0;
        for (uint32_t slot = 0; slot < 3; slot++) {
            uint64_t further = 0;
            for (uint64_t stripe = 0; stripe < sb.stripe_count; stripe++) {
                bool lacked = hb_dirty_log_lacks(log, slot, stripe);
                bool lacks = hb_dirty_log_lacks(&after.dirty_log, slot, stripe);
                CHECK(lacks || !lacked);
                further += lacks && !lacked;
                if (slot == 0 && !lacks) clean = stripe;
            }
            CHECK(further < (slot == 2 ? 1 : 102) * region);
        }
        before.online = 4;
        hb_dirty_log_note_write(log, sb.stripe_count - 1);
        CHECK(hb_holdings_are_true(&holdings, &before));
        hb_dirty_log_note_write(log, clean);
        CHECK(!hb_holdings_are_true(&holdings, &before));
        hb_dirty_log_fini(log);
        hb_dirty_log_fini(&after.dirty_log);
    }
}
