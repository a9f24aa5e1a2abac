/* Locks ranges of a stripe's columns, and merges neighbouring writes that wait for them. Any thread
 * may call these.
 *
 * Each column is a codeword of its own, so requests conflict only where their columns overlap. They
 * are then served in order of arrival. */
#ifndef HB_STRIPE_LOCK_H
#define HB_STRIPE_LOCK_H

#include "base/spinlock.h"
#include "stripe/request.h"

#define HB_LOCK_BUCKETS 1024u

struct hb_stripe_locks {
    struct hb_lock_bucket {
        hb_spinlock lock;
        struct hb_request *first; /* of those that hold or want a lock, in order of arrival */
    } buckets[HB_LOCK_BUCKETS];
};

/* Calls `resume(request)` once the request holds the columns of its span, which may be before this
 * returns. A write may instead be merged into an earlier one, and is then not resumed. */
void hb_stripe_lock(struct hb_request *request, bool is_shared, hb_step *resume);
void hb_stripe_unlock(struct hb_request *request);

#endif
