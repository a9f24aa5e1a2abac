/* Checks and repairs every stripe, and makes torn ones consistent. Runs on the home channel. */
#ifndef HB_SCRUB_H
#define HB_SCRUB_H

#include "sweep/sweep.h"

int hb_scrub_start(struct hb_sweep *scrub, struct hb_error *error);
int hb_scrub_stop(struct hb_sweep *scrub, struct hb_error *error);

/* Takes the stripes that were written from the dirty log's time `since` on to be torn, and scrubs
 * them. No stripe head may be running, and no stripe of a scrub in flight. */
void hb_scrub_torn(struct hb_sweep *scrub, uint64_t since);

/* Returns true when no stripe is in flight. */
bool hb_scrub_advance(struct hb_sweep *scrub);

#endif
