#include "sweep/sweep.h"

#include "stripe/stripes.h"

/* A sweep that is behind its rate catches up on at most this much, which spans two ticks. */
#define MOST_CREDIT (HB_SECOND / 10)

void hb_sweep_init(struct hb_sweep *sweep, struct hb_stripes *stripes, uint32_t stripe_buffers) {
    uint32_t half = (stripe_buffers + 1) / 2;
    *sweep = (struct hb_sweep){.stripes = stripes,
                               .lane_count = half < HB_MOST_LANES ? half : HB_MOST_LANES};
}

void hb_sweep_begin(struct hb_sweep *sweep) {
    sweep->state = HB_SWEEP_RUNNING;
    sweep->stripes_done = sweep->next = sweep->repaired_stripes = sweep->bad_stripes = 0;
    sweep->must_rewind = false;
    sweep->not_before = hb_host_now();
}

static void stripe_ended(struct hb_request *request, bool ok) {
    struct hb_lane *lane = (struct hb_lane *)request;
    lane->has_ended = true;
    lane->ok = ok;
    hb_members_notify(request->channel->stripes->members);
}

void hb_sweep_fill(struct hb_sweep *sweep, enum hb_request_kind kind,
                   void (*run)(struct hb_stripe_head *sh), uint64_t end) {
    struct hb_stripes *stripes = sweep->stripes;
    if (hb_probe_is_awaited(stripes)) return;

    while (sweep->next < end && sweep->next - sweep->stripes_done < sweep->lane_count &&
           hb_host_now() >= sweep->not_before) {
        struct hb_lane *lane = &sweep->lanes[sweep->next % HB_MOST_LANES];
        *lane = (struct hb_lane){.sweep = sweep,
                                 .member_changes = atomic_load(&stripes->members->changes),
                                 .request = {.channel = stripes->members->home,
                                             .kind = kind,
                                             .stripe = sweep->next++,
                                             .done = stripe_ended}};
        hb_stripe_start(&lane->request, run);
    }
}

void hb_sweep_enter(struct hb_stripe_head *sh) {
    struct hb_sweep *sweep = hb_lane_of(sh)->sweep;
    const struct hb_stripes *stripes = sh->stripes;
    hb_stripe_set_band(sh, 0, hb_stripes_layout(stripes)->strip_size);
    sh->salvage.was_tried = false;
    if (!stripes->sweep_rate) return;
    uint64_t now = hb_host_now();
    if (sweep->not_before + MOST_CREDIT < now) sweep->not_before = now - MOST_CREDIT;
    sweep->not_before +=
        hb_stripes_layout(stripes)->strip_size * HB_SECOND / stripes->sweep_rate >> 20;
}

struct hb_lane *hb_sweep_ended(struct hb_sweep *sweep) {
    struct hb_lane *lane = &sweep->lanes[sweep->stripes_done % HB_MOST_LANES];
    return hb_sweep_is_in_flight(sweep) && lane->has_ended ? lane : NULL;
}

void hb_sweep_count(struct hb_sweep *sweep, const struct hb_lane *lane) {
    sweep->repaired_stripes += lane->was_repaired;
    if ((!lane->ok || lane->has_lost_blocks) && sweep->bad_stripes++ == 0)
        sweep->first_bad_stripe = lane->request.stripe;
}

void hb_sweep_pass(struct hb_sweep *sweep, struct hb_lane *lane) {
    sweep->stripes_done++;
    hb_stripe_unlock(&lane->request);
}
