/* Finds and repairs wrong bytes in the shards that a stripe head has read, and rebuilds those it
 * lacks. Each call returns whether the wanted shards are right, and adds to the stripe head's
 * `repaired`. */
#ifndef HB_CHECK_H
#define HB_CHECK_H

#include "stripe/stripe_head.h"

/* Whether each group to be checked still has a check of its own, and holds all that is missing. */
bool hb_check_local_possible(const struct hb_stripe_head *sh, hb_set available);

/* On failure, the shards that it changed leave the stripe head's `have`, to be read again. */
bool hb_check_local(struct hb_stripe_head *sh);

bool hb_check_global(struct hb_stripe_head *sh);
bool hb_check_resync(struct hb_stripe_head *sh);

#endif
