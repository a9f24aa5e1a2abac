#include "rebuild.h"

#include "load.h"
#include "offload.h"
#include "salvage.h"
#include "state.h"

/* How long it rests at a stripe that a member which is away may yet make good. */
#define REST HB_SECOND

void hb_rebuild_admit(struct hb_array *array, uint32_t place) {
    hb_record_rename(array, place);
    hb_journal_bar(array, place);
    array->rebuild.targets &= ~hb_one(place);
    hb_members_join(array, place, true);
}

static hb_set live_targets(struct hb_array *array) {
    return array->rebuild.targets & atomic_load(&array->members.live);
}

static hb_set lacking(struct hb_job *job) {
    hb_set set = 0;
    HB_EACH(place, live_targets(job->array)) {
        if (hb_history_lacks(&job->array->history, (uint32_t)place, job->request->stripe))
            set |= hb_one(place);
    }
    return set;
}

static void written(void *arg) { hb_job_finish(arg, true); }

static void loaded(void *arg);

static void salvaged(void *arg) {
    struct hb_job *job = arg;
    hb_lane_of(job)->has_lost_blocks = job->salvage.has_lost_blocks;
    if (job->stored)
        hb_load(job, lacking(job), lacking(job), loaded);
    else
        hb_job_finish(job, false);
}

static void loaded(void *arg) {
    struct hb_job *job = arg;
    hb_lane_of(job)->was_mended |= job->mended != 0;
    if (job->loaded)
        hb_job_transfer(job, job->wanted & live_targets(job->array), HB_IO_WRITE, written);
    else if (!job->salvage.was_tried)
        hb_salvage(job, salvaged);
    else
        hb_job_finish(job, false);
}

static void offloaded(void *arg) {
    struct hb_job *job = arg;
    hb_set rest = lacking(job) & ~job->offloaded;
    hb_lane_of(job)->was_mended = job->mended;
    if (rest)
        hb_load(job, rest, rest, loaded);
    else
        hb_job_finish(job, true);
}

static void run(struct hb_job *job) {
    hb_set wanted = lacking(job);
    if (!wanted) {
        hb_job_finish(job, true);
        return;
    }
    hb_sweep_enter(&job->array->rebuild, job);
    hb_offload_rebuild(job, wanted, offloaded);
}

/* Still under the stripe's lock, so the next write to it finds the new members valid. */
static void take_result(struct hb_array *array, const struct hb_lane *lane) {
    struct hb_sweep *rebuild = &array->rebuild;
    uint64_t next = lane->request.stripe + 1;
    if (!lane->ok && hb_salvage_must_wait(array)) {
        rebuild->targets = 0;
        rebuild->not_before = hb_host_now() + REST;
    }
    if (live_targets(array)) hb_sweep_count(rebuild, lane);
    HB_EACH(place, live_targets(array)) {
        if (!lane->ok) {
            /* Going on would leave a strip that looks right and is not. */
            hb_members_give_up(array, place, "its rebuild met bad blocks that cannot be listed");
            continue;
        }
        atomic_store(&array->members.rebuilt[place], next);
        if (next < array->layout.stripe_count) continue;
        atomic_fetch_and(&array->members.partial, ~hb_one(place));
        hb_host_log(array, "member %u is rebuilt", (unsigned)place);
    }
}

/* Works for the members that are furthest behind: a late one catches up, and then joins the rest.
 */
static void fill(struct hb_array *array, hb_set partial) {
    struct hb_sweep *rebuild = &array->rebuild;
    uint64_t start = array->layout.stripe_count, end = start;
    hb_set last = 0;
    HB_EACH(place, partial) {
        uint64_t rebuilt = atomic_load(&array->members.rebuilt[place]);
        if (rebuilt < start) end = start, start = rebuilt, last = 0;
        if (rebuilt == start) last |= hb_one(place);
        if (rebuilt > start && rebuilt < end) end = rebuilt;
    }
    if (!hb_sweep_is_in_flight(rebuild)) {
        if (rebuild->state != HB_SWEEP_RUNNING) hb_sweep_begin(rebuild);
        rebuild->stripes_done = rebuild->next = start;
        rebuild->targets = last;
    }
    if (last == live_targets(array)) hb_sweep_fill(array, rebuild, HB_REBUILD, run, end);
}

bool hb_rebuild_advance(struct hb_array *array) {
    struct hb_sweep *rebuild = &array->rebuild;
    for (struct hb_lane *lane; (lane = hb_sweep_ended(rebuild)); hb_sweep_pass(rebuild, lane))
        take_result(array, lane);

    hb_set partial = atomic_load(&array->members.live) & atomic_load(&array->members.partial);
    if (partial && !array->failed && !array->stopping) {
        fill(array, partial);
    } else if (rebuild->state == HB_SWEEP_RUNNING && !hb_sweep_is_in_flight(rebuild)) {
        bool done = rebuild->stripes_done == array->layout.stripe_count && live_targets(array);
        rebuild->state = done && !partial  ? HB_SWEEP_DONE
                         : array->stopping ? HB_SWEEP_STOPPED
                                           : HB_SWEEP_FAILED;
    }
    return !hb_sweep_is_in_flight(rebuild);
}
