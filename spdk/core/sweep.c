#include "sweep.h"

#include "state.h"

/* A sweep that is behind its rate catches up on at most this much, which spans two ticks. */
#define MOST_CREDIT (HB_SECOND / 10)

void hb_sweep_begin(struct hb_sweep *sweep) {
    sweep->state = HB_SWEEP_RUNNING;
    sweep->stripes_done = sweep->next = sweep->mended_stripes = sweep->bad_stripes = 0;
    sweep->not_before = hb_host_now();
}

static void stripe_ended(struct hb_request *request, bool ok) {
    struct hb_lane *lane = (struct hb_lane *)request;
    lane->has_ended = true;
    lane->ok = ok;
    hb_array_kick(request->channel->array);
}

void hb_sweep_fill(struct hb_array *array, struct hb_sweep *sweep, enum hb_request_kind kind,
                   void (*run)(struct hb_job *job), uint64_t end) {
    if (hb_probe_is_awaited(array)) return;
    uint32_t lanes = (array->stripe_buffers + 1) / 2;
    if (lanes > HB_MOST_LANES) lanes = HB_MOST_LANES;
    while (sweep->next < end && sweep->next - sweep->stripes_done < lanes &&
           hb_host_now() >= sweep->not_before) {
        struct hb_lane *lane = &sweep->lanes[sweep->next % HB_MOST_LANES];
        *lane = (struct hb_lane){.request = {.channel = array->home,
                                             .kind = kind,
                                             .stripe = sweep->next++,
                                             .done = stripe_ended}};
        hb_job_start(&lane->request, run);
    }
}

void hb_sweep_enter(struct hb_sweep *sweep, struct hb_job *job) {
    const struct hb_array *array = job->array;
    hb_job_set_band(job, 0, array->layout.strip_size);
    job->salvage.was_tried = false;
    if (!array->sweep_rate) return;
    uint64_t now = hb_host_now();
    if (sweep->not_before + MOST_CREDIT < now) sweep->not_before = now - MOST_CREDIT;
    sweep->not_before += array->layout.strip_size * HB_SECOND / array->sweep_rate >> 20;
}

struct hb_lane *hb_sweep_ended(struct hb_sweep *sweep) {
    struct hb_lane *lane = &sweep->lanes[sweep->stripes_done % HB_MOST_LANES];
    return hb_sweep_is_in_flight(sweep) && lane->has_ended ? lane : NULL;
}

void hb_sweep_count(struct hb_sweep *sweep, const struct hb_lane *lane) {
    sweep->mended_stripes += lane->was_mended;
    if ((!lane->ok || lane->has_lost_blocks) && sweep->bad_stripes++ == 0)
        sweep->first_bad_stripe = lane->request.stripe;
}

void hb_sweep_pass(struct hb_sweep *sweep, struct hb_lane *lane) {
    sweep->stripes_done++;
    hb_job_unlock(&lane->request);
}
