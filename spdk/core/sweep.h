/* Scrub and rebuild. Each goes through the stripes one at a time on the home channel, as a request
 * like any other, so that the stripe's lock orders it with the writes. */
#ifndef HB_SWEEP_H
#define HB_SWEEP_H

#include "request.h"
#include "set.h"

enum hb_sweep_state {
    HB_SWEEP_IDLE,
    HB_SWEEP_RUNNING,
    HB_SWEEP_DONE,
    HB_SWEEP_STOPPED,
    HB_SWEEP_FAILED,
};

struct hb_sweep {
    enum hb_sweep_state state;
    uint64_t stripes_done;
    uint64_t mended_stripes, bad_stripes, first_bad_stripe;
    bool in_flight;
    hb_set targets; /* the members that the stripe in flight is being rebuilt for */
    struct hb_request request;
};

/* Starts the next stripe of each sweep that needs one. Returns true when none is in flight. */
bool hb_sweeps_advance(struct hb_array *array);

#endif
