/* All faults at once, under load, with the six rules checked throughout. HIEREC_TEST_LOG=1 tells
 * the story of a seed. */
#include <inttypes.h>
#include <stdio.h>

#include "faults.h"
#include "remote.h"

#define TURNS 24
/* This is over two of the longest rests after a write error. */
#define TIME_TO_HEAL (150 * HB_SECOND)

static const struct plan TWO_221 = {2, {{2, 2, 1}, {2, 2, 1}}};
static const struct plan THREE_221 = {3, {{2, 2, 1}, {2, 2, 1}, {2, 2, 1}}};
static const struct plan TWO_331 = {2, {{3, 3, 1}, {3, 3, 1}}};

static uint32_t g_steps_in_a_tick;

static void step(void) {
    if (sim_is_idle() || below(g_steps_in_a_tick) == 0)
        sim_tick();
    else
        sim_step();
    rules_check();
    faults_advance();
    rules_check();
}

static void run_under_load(uint32_t steps) {
    while (steps--) {
        if (rules_array_is_up()) model_submit();
        step();
    }
}

/* Returns a number that changes with each step of an update, a rebuild or a recovery. */
static uint64_t phase(void) {
    if (!rig.array || !rig.array->running) return 0;
    struct hb_array *array = rig.array;
    return array->members.changes + array->stripes.recoveries +
           array->metadata.superblock.generation + array->metadata.common_generation +
           array->recovery.replay.count + array->rebuild.stripes_done +
           hb_count(array->members.rebuilding);
}

/* Stops just after some of those steps, so that the next fault falls into the middle of the work.
 */
static void run_into_a_change(void) {
    for (uint32_t changes = 1 + below(12), steps = 1500; changes && steps; steps--) {
        uint64_t before = phase();
        run_under_load(1);
        changes -= phase() != before;
    }
    run_under_load(below(60));
}

/* Stops as the journal opens an epoch for writes that have been waiting. They chose to go ahead
 * before the next fault, and write their entries after it. */
static void run_into_an_opening(void) {
    for (uint32_t steps = 1000; steps-- && rules_array_is_up();) {
        uint64_t opened = rig.array->stripes.journal.opened;
        run_under_load(1);
        if (rules_array_is_up() && rig.array->stripes.journal.head &&
            rig.array->stripes.journal.opened > opened)
            return;
    }
}

static void run_for(uint64_t time, bool with_requests) {
    for (uint64_t end = hb_host_now() + time; hb_host_now() < end;) {
        if (with_requests && sim_is_idle() && rules_array_is_up() && below(6) == 0) model_submit();
        step();
    }
}

static void begin_world(void) {
    static const struct plan *const plans[] = {&RS_4_2,  &RS_4_2,  &TWO_221, &THREE_221,
                                               &TWO_331, &TWO_621, &UNEQUAL, &MIRROR};
    const struct plan *plan = plans[below(sizeof plans / sizeof *plans)];
    bool verify = below(2), journal = below(8);
    bool is_format_2 = below(8) == 0;
    rig_next.rotates = !is_format_2 && below(4);
    if (plan->group_count > 1 && below(3))
        rig_next.later_groups = 1 + below((uint32_t)plan->group_count - 1);
    if (below(3) == 0) {
        remote_start(plan, below(4) ? ~(hb_set)0 : 1, verify, journal);
        remote_abort_odds = below(2) ? 0 : 20;
    } else {
        (journal ? rig_start_journaled : rig_start)(plan, verify);
        model_fill();
    }
    if (is_format_2) {
        rig_stop();
        rig_turn_into_format(2);
        CHECK_EQ(rig_assemble(first_disks()), 0);
    }
    rig.array->stripes.retries.timeout = rig.io_timeout = 10 * HB_SECOND;
    g_steps_in_a_tick = below(3) ? 400 : 100;
    model.may_fail = true;
    model.zeroes = below(2);
    model.keeps_unflushed = journal;
    model.loses_unflushed = !journal;
    faults_begin();
    rules_begin();
}

static bool is_healthy(void) {
    return rules_array_is_up() && !rig.busy && !model.in_flight && !rig.array->members.failed &&
           !rig.array->recovery.is_running &&
           hb_members_current(&rig.array->members) == first_disks() &&
           rig.array->metadata.size == hb_layout_size(rig_layout()) &&
           rig.array->scrub.state != HB_SWEEP_RUNNING && !hb_monitor_silent(&rig.array->monitor);
}

/* Once the faults end, the array needs no help but disks for its empty slots. */
static bool heal(void) {
    uint64_t deadline = hb_host_now() + TIME_TO_HEAL;
    g_steps_in_a_tick = 100000;
    while (!faults_end() || !is_healthy()) {
        if (hb_host_now() >= deadline) {
            if (faults_excuse_an_array_that_is_down()) return false;
            CHECK(rig.array);
            const struct hb_members *members = &rig.array->members;
            test_fail(__FILE__, __LINE__,
                      "it did not heal: failed %d, online %#" PRIx64 ", rebuilding %#" PRIx64
                      ", offline %#" PRIx64 ", faulty %#" PRIx64 ", recorded %#" PRIx64 "; %s",
                      members->failed, members->online, members->rebuilding, members->offline,
                      members->faulty, rig.array->metadata.superblock.current, rig.error.text);
        }
        if (faults_end()) faults_refill_a_slot();
        run_for(HB_SECOND / 2, false);
    }
    return true;
}

static void check_everything(void) {
    rules_note_change(first_disks());
    rules_check();
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++)
        for (uint32_t strip = 0; strip < rig_layout()->data_count; strip++) {
            uint64_t block = rig_address(stripe, strip) / SECTOR;
            bool is_listed = hb_bad_blocks_meet(&rig.array->metadata.bad_blocks,
                                                (struct hb_extent){block, block + STRIP / SECTOR});
            CHECK(!is_listed || rules.damage[stripe].kind || !rig.journal);
            CHECK(model_read(block * SECTOR, STRIP) != is_listed ||
                  rules_damage_is_only_detected(stripe) || model.unjudged_stripes >> stripe & 1);
        }
}

TEST(combined_faults_break_no_rule) {
    uint64_t seeds = 0, requests = 0, refusals = 0, growths = 0, unjudged = 0, unhealed[2] = {0};
    EACH_SEED(seed, 300) {
        begin_world();
        for (int turn = 0, idle_turns = 0; turn < TURNS; turn++) {
            if (!idle_turns && below(24) == 0) {
                run_into_an_opening();
                faults_remove_bdevs();
                faults_advance();
                rules_check();
                continue;
            }
            bool grows = below(8) == 0 && faults_add_group();
            if (grows || (!idle_turns && below(4) == 0)) {
                run_into_a_change();
                faults_inject();
                rules_check();
                continue;
            }
            if (idle_turns) {
                idle_turns--;
                if (rules_array_is_up()) model_submit_flush();
            } else {
                run_under_load(below(below(2) ? 100 : 1000));
                idle_turns = below(12) ? 0 : (int)below(8);
            }
            if (below(2))
                run_for(below(below(12) ? 2 * HB_SECOND : 12 * HB_SECOND), !idle_turns && below(2));
            faults_inject();
            rules_check();
        }
        if (heal()) {
            check_everything();
            growths += rig_layout()->segment_count - 1;
        } else {
            unhealed[rig.journal]++;
        }
        seeds++;
        requests += rules.requests;
        refusals += rules.refusals;
        unjudged += hb_count(model.unjudged_stripes);
        rules_end();
        (rig.offload ? remote_fini : rig_fini)();
    }
    CHECK(requests > refusals || seeds < 10);
    printf("   %" PRIu64 " seeds, %" PRIu64 " growths, %" PRIu64 " requests, %" PRIu64
           " refused; stated limits left %" PRIu64 " of %" PRIu64 " stripes unjudged, and %" PRIu64
           " arrays down with the journal and %" PRIu64 " without\n",
           seeds, growths, requests, refusals, unjudged, seeds * STRIPES, unhealed[true],
           unhealed[false]);
}
