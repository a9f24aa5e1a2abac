/* Rolls the journal forward: journal.h says why that is right. The job has the array to itself. */
#ifndef HB_REPLAY_H
#define HB_REPLAY_H

#include "job.h"

struct hb_replay {
    bool force; /* go on past a journal that cannot be read, although its member is needed */
    hb_step *then;

    bool is_whole; /* no entry was skipped for that */
    uint64_t epoch, last_epoch, count;
    uint32_t position;
    hb_step *after_read;
    hb_set readers;
};

/* Sets `stored` to say whether it got through, and calls `then(job)`. */
void hb_replay(struct hb_job *job, bool force, hb_step *then);

#endif
