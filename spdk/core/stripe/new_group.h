/* The part in a stripe of a group that is being added.
 *
 * Its data is all zeros until the growth ends, so the old parity is right in both codes. Until then
 * the array reads and repairs with the old code alone, and no loss of a new member matters to it.
 * The new members count as rebuilding: each write keeps their parity right in the stripes that the
 * rebuild has passed. */
#ifndef HB_NEW_GROUP_H
#define HB_NEW_GROUP_H

#include "stripe/stripe_head.h"

/* Returns the new members whose shards of this stripe depend on the old data. The shards of the
 * others are zeros. */
hb_set hb_new_group_parity(const struct hb_stripe_head *sh);

/* Computes those shards, if there are any, from all of the old data. Returns whether it worked. */
bool hb_new_group_encode(struct hb_stripe_head *sh);

#endif
