/* Sends the work on a band to the targets, group by group. The caller does whatever they could not.
 * Each call sets `offloaded` and `repaired`, and calls `then(sh)`, perhaps before it returns. */
#ifndef HB_OFFLOAD_H
#define HB_OFFLOAD_H

#include "stripe/stripe_head.h"

/* Fills in the shards of `wanted` that need a repair or a check. `offloaded` has those that it got.
 */
void hb_offload_read(struct hb_stripe_head *sh, hb_set wanted, hb_step *then);

/* Writes the band on the members of `wanted`. `offloaded` has those that have it now. */
void hb_offload_rebuild(struct hb_stripe_head *sh, hb_set wanted, hb_step *then);

/* Checks and repairs the band. `offloaded` has all members if it is sound now, and else none. */
void hb_offload_scrub(struct hb_stripe_head *sh, hb_step *then);

#endif
