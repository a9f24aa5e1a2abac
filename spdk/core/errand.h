/* Has one group do one task on a range of a job's band: its target if that is ready, and else the
 * host. */
#ifndef HB_ERRAND_H
#define HB_ERRAND_H

#include "command.h"
#include "group.h"

enum hb_outcome { HB_OUTCOME_DONE, HB_OUTCOME_BEYOND, HB_OUTCOME_FAILED };

struct hb_errand {
    /* Set by the caller. The wanted shards of a read go to the job's. */
    uint8_t opcode;
    struct hb_task task;
    uint32_t start, len; /* within the band */
    uint8_t *streams;    /* one after another; for a scrub, their CRCs too */

    enum hb_outcome outcome;
    hb_step *then;
    struct hb_job *job;
    uint32_t generation;
    struct hb_member_io op;
    struct hb_capsule capsule;
    struct iovec iov[HB_COMMAND_MEMBERS];
};

bool hb_errand_is_remote(struct hb_array *array, uint32_t group);

/* The longest range for which so many bands fit into any command. May be 0. */
uint32_t hb_errand_longest(struct hb_array *array, uint32_t bands);

/* Sets `outcome` and calls `then(job)`. The host itself does only a summary or a scrub. */
void hb_errand_run(struct hb_job *job, hb_step *then);

#endif
