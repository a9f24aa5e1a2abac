#include "scrub.h"

#include <errno.h>
#include <inttypes.h>

#include "load.h"
#include "offload.h"
#include "salvage.h"
#include "state.h"

static void salvaged(void *arg) {
    struct hb_job *job = arg;
    hb_lane_of(job)->has_lost_blocks = job->salvage.has_lost_blocks;
    hb_job_finish(job, job->stored);
}

/* Corruption beyond repair is only reported. A torn stripe is salvaged, as it would keep all later
 * ones on the slow path. */
static void loaded(void *arg) {
    struct hb_job *job = arg;
    bool consistent = job->loaded && !job->torn;
    hb_lane_of(job)->was_mended |= job->mended != 0;
    if (!consistent && job->scrutiny == HB_RESYNC)
        hb_salvage(job, salvaged);
    else
        hb_job_finish(job, consistent);
}

static void offloaded(void *arg) {
    struct hb_job *job = arg;
    hb_lane_of(job)->was_mended = job->mended;
    if (job->offloaded)
        hb_job_finish(job, true);
    else
        hb_load_all(job, hb_members_valid(job->array, job->request->stripe), loaded);
}

static void run(struct hb_job *job) {
    struct hb_array *array = job->array;
    if (!hb_history_written_since(&array->history, job->request->stripe, array->scrub.since)) {
        hb_job_finish(job, true);
        return;
    }
    hb_sweep_enter(&array->scrub, job);
    hb_offload_scrub(job, offloaded);
}

int hb_array_start_scrub(struct hb_array *array, struct hb_error *error) {
    if (hb_array_check_usable(array, error)) return error->code;
    if (array->scrub.state == HB_SWEEP_RUNNING || hb_sweep_is_in_flight(&array->scrub))
        return hb_fail(error, -EBUSY, "a scrub is running already");
    hb_sweep_begin(&array->scrub);
    array->scrub.since = 0;
    hb_array_kick(array);
    return 0;
}

int hb_array_stop_scrub(struct hb_array *array, struct hb_error *error) {
    if (array->scrub.state != HB_SWEEP_RUNNING)
        return hb_fail(error, -EALREADY, "no scrub is running");
    array->scrub.state = HB_SWEEP_STOPPED;
    return 0;
}

void hb_scrub_torn(struct hb_array *array, uint64_t since) {
    bool was_synced = atomic_exchange(&array->synced, 0) == array->layout.stripe_count;
    hb_sweep_begin(&array->scrub);
    array->scrub.since = was_synced ? since : 0;
}

bool hb_scrub_advance(struct hb_array *array) {
    struct hb_sweep *scrub = &array->scrub;
    for (struct hb_lane *lane; (lane = hb_sweep_ended(scrub)); hb_sweep_pass(scrub, lane)) {
        hb_sweep_count(scrub, lane);
        if (lane->ok && atomic_load(&array->synced) == lane->request.stripe)
            atomic_store(&array->synced, lane->request.stripe + 1);
    }
    if (scrub->state != HB_SWEEP_RUNNING) return !hb_sweep_is_in_flight(scrub);

    if (scrub->stripes_done == array->layout.stripe_count) {
        scrub->state = HB_SWEEP_DONE;
        hb_host_log(array, "scrub done: %" PRIu64 " stripes mended, %" PRIu64 " beyond repair",
                    scrub->mended_stripes, scrub->bad_stripes);
    } else if (array->failed || array->stopping) {
        scrub->state = array->failed ? HB_SWEEP_FAILED : HB_SWEEP_STOPPED;
    } else {
        hb_sweep_fill(array, scrub, HB_SCRUB, run, array->layout.stripe_count);
    }
    return !hb_sweep_is_in_flight(scrub);
}
