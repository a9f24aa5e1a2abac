/* Brings a band into its stripe head: reads, repairs what is missing, checks, and writes repairs
 * back. */
#ifndef HB_LOAD_H
#define HB_LOAD_H

#include "stripe/stripe_head.h"

/* Fills the shards of `wanted`, sets `loaded` to say whether that worked, and calls `then(sh)`.
 * With verification on, the shards of `checked` are verified too. */
void hb_load(struct hb_stripe_head *sh, hb_set wanted, hb_set checked, hb_step *then);

/* Does the same, but reads every valid member and uses every check. */
void hb_load_all(struct hb_stripe_head *sh, hb_set wanted, hb_step *then);

/* Computes `wanted` from the shards of `given`, which are filled in already, and from the members
 * of `usable`. It uses every check, and writes nothing. */
void hb_load_from(struct hb_stripe_head *sh, hb_set wanted, hb_set given, hb_set usable,
                  hb_step *then);

#endif
