/* Changes a band on its members so that a crash cannot tear it, if the journal is on. */
#ifndef HB_STORE_H
#define HB_STORE_H

#include "stripe/stripe_head.h"

/* Writes the band's shards, or zeros, to those of `members` that are valid. Sets `stored` to say
 * whether that worked, and calls `then(sh)`. While a stripe is locked its valid members can only
 * get fewer, so a shard that was right when it was loaded stays so. */
void hb_store(struct hb_stripe_head *sh, hb_set members, enum hb_entry_kind kind, hb_step *then);

/* Makes the stripe head's entry in place, and calls `then(sh)`. */
void hb_store_in_place(struct hb_stripe_head *sh, hb_set members, hb_step *then);

#endif
