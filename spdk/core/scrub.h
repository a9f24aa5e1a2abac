/* Checks and mends every stripe, and makes torn ones consistent. Runs on the home channel. */
#ifndef HB_SCRUB_H
#define HB_SCRUB_H

#include "error.h"
#include "host.h"

int hb_array_start_scrub(struct hb_array *array, struct hb_error *error);
int hb_array_stop_scrub(struct hb_array *array, struct hb_error *error);

/* Takes the stripes that were written from the history's time `since` on to be torn, and scrubs
 * them. No job may be running, and no stripe of a scrub in flight. */
void hb_scrub_torn(struct hb_array *array, uint64_t since);

/* Returns true when no stripe is in flight. */
bool hb_scrub_advance(struct hb_array *array);

#endif
