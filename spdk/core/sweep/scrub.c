#include "sweep/scrub.h"

#include <errno.h>
#include <inttypes.h>

#include "stripe/load.h"
#include "stripe/offload.h"
#include "stripe/salvage.h"
#include "stripe/stripes.h"

static void salvaged(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_lane_of(sh)->has_lost_blocks = sh->salvage.has_lost_blocks;
    hb_stripe_finish(sh, sh->stored);
}

/* Corruption beyond repair is only reported. A torn stripe is salvaged, as it would keep all later
 * ones on the slow path. */
static void loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    bool consistent = sh->loaded && !sh->torn;
    hb_lane_of(sh)->was_repaired |= sh->repaired != 0;
    if (!consistent && sh->check_level == HB_RESYNC)
        hb_salvage(sh, salvaged);
    else
        hb_stripe_finish(sh, consistent);
}

static void offloaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_lane_of(sh)->was_repaired = sh->repaired;
    if (sh->offloaded)
        hb_stripe_finish(sh, true);
    else
        hb_load_all(sh, hb_members_valid(sh->members, sh->request->stripe) & sh->layout->all,
                    loaded);
}

static void run(struct hb_stripe_head *sh) {
    if (!hb_dirty_log_written_since(&sh->members->dirty_log, sh->request->stripe,
                                    hb_lane_of(sh)->sweep->since)) {
        hb_stripe_finish(sh, true);
        return;
    }
    hb_sweep_enter(sh);
    hb_offload_scrub(sh, offloaded);
}

int hb_scrub_start(struct hb_sweep *scrub, struct hb_error *error) {
    struct hb_stripes *stripes = scrub->stripes;
    if (hb_members_check_usable(stripes->members, error)) return error->code;
    if (scrub->state == HB_SWEEP_RUNNING || hb_sweep_is_in_flight(scrub))
        return hb_fail(error, -EBUSY, "a scrub is running already");
    hb_sweep_begin(scrub);
    scrub->since = 0;
    hb_members_notify(stripes->members);
    return 0;
}

int hb_scrub_stop(struct hb_sweep *scrub, struct hb_error *error) {
    if (scrub->state != HB_SWEEP_RUNNING) return hb_fail(error, -EALREADY, "no scrub is running");
    scrub->state = HB_SWEEP_STOPPED;
    return 0;
}

void hb_scrub_torn(struct hb_sweep *scrub, uint64_t since) {
    struct hb_stripes *stripes = scrub->stripes;
    bool was_synced =
        atomic_exchange(&stripes->resync_offset, 0) == hb_stripes_layout(stripes)->stripe_count;
    hb_sweep_begin(scrub);
    scrub->since = was_synced ? since : 0;
}

/* A stripe that failed while members came or went says nothing of its data, and is done again. */
static void take_result(struct hb_sweep *scrub, const struct hb_lane *lane) {
    struct hb_stripes *stripes = scrub->stripes;
    bool was_disturbed =
        stripes->members->failed || lane->member_changes != atomic_load(&stripes->members->changes);
    if (!scrub->must_rewind && !lane->ok && was_disturbed) {
        scrub->must_rewind = true;
        scrub->rewind_to = lane->request.stripe;
    }
    if (scrub->must_rewind) return;
    hb_sweep_count(scrub, lane);
    if (lane->ok && atomic_load(&stripes->resync_offset) == lane->request.stripe)
        atomic_store(&stripes->resync_offset, lane->request.stripe + 1);
}

bool hb_scrub_advance(struct hb_sweep *scrub) {
    struct hb_stripes *stripes = scrub->stripes;
    for (struct hb_lane *lane; (lane = hb_sweep_ended(scrub)); hb_sweep_pass(scrub, lane))
        take_result(scrub, lane);
    if (scrub->must_rewind) {
        if (hb_sweep_is_in_flight(scrub)) return false;
        scrub->stripes_done = scrub->next = scrub->rewind_to;
        scrub->must_rewind = false;
    }
    if (scrub->state != HB_SWEEP_RUNNING) return !hb_sweep_is_in_flight(scrub);

    if (scrub->stripes_done == hb_stripes_layout(stripes)->stripe_count) {
        scrub->state = HB_SWEEP_DONE;
        hb_host_log(stripes->members->name,
                    "scrub done: %" PRIu64 " stripes repaired, %" PRIu64 " beyond repair",
                    scrub->repaired_stripes, scrub->bad_stripes);
    } else if (stripes->members->stopping) {
        scrub->state = stripes->members->failed ? HB_SWEEP_FAILED : HB_SWEEP_STOPPED;
    } else if (stripes->members->failed) {
        if (!hb_retry_is_waiting(stripes)) scrub->state = HB_SWEEP_FAILED;
    } else if (!(atomic_load(&stripes->metadata->trusted) &
                 ~atomic_load(&stripes->members->online))) {
        hb_sweep_fill(scrub, HB_SCRUB, run, hb_stripes_layout(stripes)->stripe_count);
    }
    return !hb_sweep_is_in_flight(scrub);
}
