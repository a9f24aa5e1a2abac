/* Runs one group's task on a range of a band. Its target runs it if that is ready, and otherwise
 * the host does. */
#ifndef HB_GROUP_OP_H
#define HB_GROUP_OP_H

#include "codec/group.h"
#include "format/command.h"
#include "member/member_io.h"

struct hb_stripe_head;

enum hb_outcome { HB_OUTCOME_DONE, HB_OUTCOME_BEYOND, HB_OUTCOME_FAILED };

struct hb_group_op {
    /* Set by the caller. The wanted shards of a read go to the stripe head's. */
    uint8_t opcode;
    struct hb_task task;
    uint32_t start, len; /* within the band */
    uint8_t *streams;    /* one after another; for a scrub, their CRCs too */

    enum hb_outcome outcome;
    hb_step *then;
    struct hb_stripe_head *sh;
    uint32_t generation;
    struct hb_member_io op;
    struct hb_capsule capsule;
    struct iovec iov[HB_COMMAND_MEMBERS];
};

bool hb_group_op_is_remote(struct hb_stripes *stripes, uint32_t group);

/* The longest range for which so many bands fit into any command. May be 0. */
uint32_t hb_group_op_longest(struct hb_stripes *stripes, uint32_t bands);

/* Sets `outcome` and calls `then(sh)`. The host itself does only a summary or a scrub. */
void hb_group_op_run(struct hb_stripe_head *sh, hb_step *then);

#endif
