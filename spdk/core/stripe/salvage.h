/* Makes a band that is beyond repair consistent again, and lists the data that is lost as bad
 * blocks. The rest of the band then has its redundancy back, and an ordinary write can cure a bad
 * block. */
#ifndef HB_SALVAGE_H
#define HB_SALVAGE_H

#include "stripe/stripe_head.h"

/* This is the owner of rule 5. A salvage cannot be undone, so it waits while a dropped member may
 * return with what is missing, or the array is about to fail. Allocates. */
bool hb_salvage_must_wait(struct hb_stripes *stripes);

/* Sets `stored` to say whether it worked, which needs format 2, and calls `then(sh)`. The band is
 * then the same, and its shards have to be loaded again. */
void hb_salvage(struct hb_stripe_head *sh, hb_step *then);

#endif
