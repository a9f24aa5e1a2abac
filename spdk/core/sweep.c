#include "sweep.h"

#include <errno.h>
#include <inttypes.h>

#include "array.h"
#include "load.h"

static void begin(struct hb_sweep *sweep) {
    sweep->state = HB_SWEEP_RUNNING;
    sweep->stripes_done = sweep->mended_stripes = sweep->bad_stripes = 0;
}

static void stripe_done(struct hb_request *request, bool ok) {
    struct hb_array *array = request->channel->array;
    struct hb_sweep *sweep = request->kind == HB_SCRUB ? &array->scrub : &array->rebuild;
    if (!ok && sweep->bad_stripes++ == 0) sweep->first_bad_stripe = request->stripe;
    sweep->in_flight = false;
    hb_array_kick(array);
}

static void start_stripe(struct hb_array *array, struct hb_sweep *sweep,
                         enum hb_request_kind kind) {
    sweep->in_flight = true;
    sweep->request = (struct hb_request){
        .channel = array->home, .kind = kind, .stripe = sweep->stripes_done, .done = stripe_done};
    hb_job_start(&sweep->request);
}

static void scrub_loaded(void *arg) {
    struct hb_job *job = arg;
    struct hb_array *array = job->array;
    uint64_t stripe = job->request->stripe;
    bool consistent = job->loaded && !job->torn;

    if (consistent && atomic_load(&array->synced) == stripe)
        atomic_store(&array->synced, stripe + 1);
    array->scrub.mended_stripes += job->mended != 0;
    array->scrub.stripes_done++;
    hb_job_finish(job, consistent);
}

void hb_run_scrub(struct hb_job *job) {
    hb_set valid = hb_members_valid(job->array, job->request->stripe);
    hb_job_set_band(job, 0, job->array->layout.strip_size);
    hb_load(job, valid, valid, scrub_loaded);
}

static void advance_scrub(struct hb_array *array) {
    struct hb_sweep *scrub = &array->scrub;
    if (scrub->state != HB_SWEEP_RUNNING || scrub->in_flight) return;
    if (scrub->stripes_done == array->layout.stripe_count) {
        scrub->state = HB_SWEEP_DONE;
        hb_host_log(array, "scrub done: %" PRIu64 " stripes mended, %" PRIu64 " beyond repair",
                    scrub->mended_stripes, scrub->bad_stripes);
    } else if (array->failed || array->stopping) {
        scrub->state = array->failed ? HB_SWEEP_FAILED : HB_SWEEP_STOPPED;
    } else {
        start_stripe(array, scrub, HB_SCRUB);
    }
}

int hb_array_start_scrub(struct hb_array *array, struct hb_error *error) {
    if (hb_array_check_usable(array, error)) return error->code;
    if (array->scrub.state == HB_SWEEP_RUNNING || array->scrub.in_flight)
        return hb_fail(error, -EBUSY, "a scrub is running already");
    begin(&array->scrub);
    hb_array_kick(array);
    return 0;
}

int hb_array_stop_scrub(struct hb_array *array, struct hb_error *error) {
    if (array->scrub.state != HB_SWEEP_RUNNING)
        return hb_fail(error, -EALREADY, "no scrub is running");
    array->scrub.state = HB_SWEEP_STOPPED;
    return 0;
}

static hb_set live_targets(struct hb_array *array) {
    return array->rebuild.targets & atomic_load(&array->members.live);
}

/* Still under the stripe's lock, so the next write to it finds the new members valid. */
static void rebuild_written(void *arg) {
    struct hb_job *job = arg;
    struct hb_array *array = job->array;
    uint64_t next = job->request->stripe + 1;

    array->rebuild.stripes_done = next;
    HB_EACH(place, live_targets(array)) {
        atomic_store(&array->members.rebuilt[place], next);
        if (next < array->layout.stripe_count) continue;
        atomic_fetch_and(&array->members.partial, ~hb_one(place));
        hb_host_log(array, "member %u is rebuilt", (unsigned)place);
    }
    hb_job_finish(job, true);
}

static void rebuild_loaded(void *arg) {
    struct hb_job *job = arg;
    struct hb_array *array = job->array;
    array->rebuild.mended_stripes += job->mended != 0;
    if (job->loaded) {
        hb_job_transfer(job, live_targets(array), HB_IO_WRITE, rebuild_written);
        return;
    }
    /* Going on would leave a strip that looks right and is not. */
    HB_EACH(place, live_targets(array)) {
        hb_members_drop(array, place, "its rebuild met a stripe beyond repair");
    }
    hb_job_finish(job, false);
}

void hb_run_rebuild(struct hb_job *job) {
    hb_set targets = job->array->rebuild.targets;
    hb_job_set_band(job, 0, job->array->layout.strip_size);
    hb_load(job, targets, targets, rebuild_loaded);
}

/* Works for the members that are furthest behind: a late one catches up, and then joins the rest.
 */
static void advance_rebuild(struct hb_array *array) {
    struct hb_sweep *rebuild = &array->rebuild;
    struct hb_members *members = &array->members;
    hb_set partial = atomic_load(&members->live) & atomic_load(&members->partial);
    if (rebuild->in_flight) return;

    if (!partial || array->failed || array->stopping) {
        if (rebuild->state != HB_SWEEP_RUNNING) return;
        bool done = rebuild->stripes_done == array->layout.stripe_count && live_targets(array);
        rebuild->state = done && !partial  ? HB_SWEEP_DONE
                         : array->stopping ? HB_SWEEP_STOPPED
                                           : HB_SWEEP_FAILED;
        return;
    }

    if (rebuild->state != HB_SWEEP_RUNNING) begin(rebuild);
    rebuild->stripes_done = UINT64_MAX;
    HB_EACH(place, partial) {
        uint64_t rebuilt = atomic_load(&members->rebuilt[place]);
        if (rebuilt < rebuild->stripes_done) {
            rebuild->stripes_done = rebuilt;
            rebuild->targets = 0;
        }
        if (rebuilt == rebuild->stripes_done) rebuild->targets |= hb_one(place);
    }
    start_stripe(array, rebuild, HB_REBUILD);
}

bool hb_sweeps_advance(struct hb_array *array) {
    advance_scrub(array);
    advance_rebuild(array);
    return !array->scrub.in_flight && !array->rebuild.in_flight;
}
