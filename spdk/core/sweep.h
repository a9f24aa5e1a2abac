/* What scrub and rebuild share. Each has several stripes in flight on the home channel, as requests
 * like any other. A stripe stays locked until all before it have ended, so that one number tells
 * the writes how far the sweep has come. */
#ifndef HB_SWEEP_H
#define HB_SWEEP_H

#include "job.h"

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
    bool has_ended, ok;
    bool was_mended, has_lost_blocks;
};

struct hb_sweep {
    enum hb_sweep_state state;
    uint64_t stripes_done, next; /* those between are in flight */
    uint64_t mended_stripes, bad_stripes, first_bad_stripe;
    uint64_t not_before; /* the time at which the rate allows the next stripe */
    uint64_t since;      /* a scrub skips what the history has not seen written since then */
    hb_set targets;      /* the members that a rebuild's stripes in flight are for */
    struct hb_lane lanes[HB_MOST_LANES];
};

void hb_sweep_begin(struct hb_sweep *sweep);

static inline bool hb_sweep_is_in_flight(const struct hb_sweep *sweep) {
    return sweep->stripes_done < sweep->next;
}

static inline struct hb_lane *hb_lane_of(struct hb_job *job) {
    return (struct hb_lane *)job->request;
}

/* Starts as many stripes before `end` as the lanes and the rate allow. */
void hb_sweep_fill(struct hb_array *array, struct hb_sweep *sweep, enum hb_request_kind kind,
                   void (*run)(struct hb_job *job), uint64_t end);

/* For a stripe that is not skipped: counts it against the rate, and makes its strip the band. */
void hb_sweep_enter(struct hb_sweep *sweep, struct hb_job *job);

/* The first stripe in flight, if it has ended. */
struct hb_lane *hb_sweep_ended(struct hb_sweep *sweep);

/* Counts what that stripe found. */
void hb_sweep_count(struct hb_sweep *sweep, const struct hb_lane *lane);

/* Unlocks it. */
void hb_sweep_pass(struct hb_sweep *sweep, struct hb_lane *lane);

#endif
