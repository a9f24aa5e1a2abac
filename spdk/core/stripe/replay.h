/* Rolls the journal forward: journal.h says why that is right. The stripe head has the array to
 * itself. */
#ifndef HB_REPLAY_H
#define HB_REPLAY_H

#include "stripe/stripe_head.h"

struct hb_replay {
    bool force; /* go on past a journal that cannot be read, although its member is needed */
    hb_step *then;

    bool is_whole; /* no entry was skipped for that */
    uint64_t epoch, last_epoch, count;
    uint32_t position;
    hb_step *after_read;
    hb_set readers;
};

/* Sets `stored` to say whether it got through, and calls `then(sh)`. */
void hb_replay(struct hb_replay *replay, struct hb_stripe_head *sh, bool force, hb_step *then);

#endif
