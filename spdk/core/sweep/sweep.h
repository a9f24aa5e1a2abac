/* A sweep is a scrub or a rebuild. It has several stripes in flight on the home channel, each as a
 * request in a lane. A stripe stays locked until all before it have ended, so that one offset tells
 * the writes how far the sweep has come. */
#ifndef HB_SWEEP_H
#define HB_SWEEP_H

#include "stripe/stripe_head.h"

#define HB_MOST_LANES 8u

enum hb_sweep_state {
    HB_SWEEP_IDLE,
    HB_SWEEP_RUNNING,
    HB_SWEEP_DONE,
    HB_SWEEP_STOPPED,
    HB_SWEEP_FAILED,
};

struct hb_lane {
    struct hb_request request;
    struct hb_sweep *sweep;
    uint32_t member_changes; /* their count when the lane started */
    hb_set wanted;           /* the members that a rebuild is loading the stripe for */
    bool has_ended, ok;
    bool was_repaired, has_lost_blocks;
};

struct hb_sweep {
    struct hb_stripes *stripes;
    uint32_t lane_count;
    enum hb_sweep_state state;
    uint64_t stripes_done, next; /* those between are in flight */
    uint64_t repaired_stripes, bad_stripes, first_bad_stripe;
    uint64_t not_before; /* the time at which the rate allows the next stripe */
    uint64_t since;      /* a scrub skips what the dirty log has not seen written since then */
    bool must_rewind;    /* a scrub goes back to `rewind_to` once no stripe is in flight */
    uint64_t rewind_to;
    hb_set targets; /* the members that a rebuild's stripes in flight are for */
    struct hb_lane lanes[HB_MOST_LANES];
};

void hb_sweep_init(struct hb_sweep *sweep, struct hb_stripes *stripes, uint32_t stripe_buffers);
void hb_sweep_begin(struct hb_sweep *sweep);

static inline bool hb_sweep_is_in_flight(const struct hb_sweep *sweep) {
    return sweep->stripes_done < sweep->next;
}

static inline struct hb_lane *hb_lane_of(struct hb_stripe_head *sh) {
    return (struct hb_lane *)sh->request;
}

/* Starts as many stripes before `end` as the lanes and the rate allow. */
void hb_sweep_fill(struct hb_sweep *sweep, enum hb_request_kind kind,
                   void (*run)(struct hb_stripe_head *sh), uint64_t end);

/* Counts a stripe that is not skipped against the rate limit, and makes its whole strip the band.
 */
void hb_sweep_enter(struct hb_stripe_head *sh);

/* Returns the lane of the first stripe in flight if that has ended, and otherwise NULL. */
struct hb_lane *hb_sweep_ended(struct hb_sweep *sweep);

/* Adds the lane's findings to the sweep's counts. */
void hb_sweep_count(struct hb_sweep *sweep, const struct hb_lane *lane);

/* Unlocks the lane's stripe, and moves the sweep past it. */
void hb_sweep_pass(struct hb_sweep *sweep, struct hb_lane *lane);

#endif
