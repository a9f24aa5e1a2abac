/* Lets concurrent writes share the flushes that make their journal entries durable.
 *
 * The first write whose entry is written opens a round. The round waits for the writes that are
 * under way at that moment, and then flushes each member once for them all. So a write that is
 * alone does not wait, and writes at a steady depth fall into step. A round that has waited for a
 * tick goes without the rest. Any thread may call these, except the last. */
#ifndef HB_SHARED_FLUSH_H
#define HB_SHARED_FLUSH_H

#include "stripe/stripe_head.h"

struct hb_shared_flush {
    hb_spinlock lock;
    uint64_t rounds;  /* that have been opened */
    uint32_t awaited; /* writes that the open round waits for */
    uint32_t coming;  /* writes that the next round will wait for */

    struct hb_stripe_head *waiting; /* in the open round, or NULL if none is open */
    hb_set members;                 /* that they need flushed */
    uint64_t deadline;
};

/* Notes that the stripe head is on its way to an entry. It may have said so already. */
void hb_shared_flush_expect(struct hb_stripe_head *sh);

/* Takes that back. Call before it ends, and before it waits for anything that needs a flush. */
void hb_shared_flush_withdraw(struct hb_stripe_head *sh);

/* Calls `then(sh)` when these members have been flushed or dropped. */
void hb_shared_flush_join(struct hb_stripe_head *sh, hb_set members, hb_step *then);

/* Ends a round that is overdue. Runs on the home channel. */
void hb_shared_flush_advance(struct hb_shared_flush *shared);

#endif
