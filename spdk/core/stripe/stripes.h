/* The state of an array's I/O path. Any thread may use it. */
#ifndef HB_STRIPES_H
#define HB_STRIPES_H

#include "member/metadata.h"
#include "stripe/journal.h"
#include "stripe/probe.h"
#include "stripe/retry.h"
#include "stripe/shared_flush.h"
#include "stripe/stripe_head.h"
#include "stripe/stripe_lock.h"

struct hb_stripes {
    struct hb_members *members;
    struct hb_metadata *metadata;

    atomic_bool verify;             /* may be changed at any time */
    _Atomic uint64_t resync_offset; /* stripes from here on may be torn */
    atomic_uint recoveries;         /* rises as one begins and as it ends, so it is odd meanwhile */
    uint32_t sweep_rate;            /* MiB/s on each member, or 0 for no limit */
    /* Without the journal, nothing restores the writes that a target has lost from its cache. */
    hb_counter acknowledged_writes, flushed_writes;
    atomic_bool may_have_lost_writes; /* the next flush fails, to say so */

    struct hb_retries retries;
    struct hb_stripe_locks locks;
    struct hb_pool pool;
    struct hb_journal journal;
    struct hb_shared_flush shared_flush;
    struct hb_probes probes; /* the host sets `is_on` before the array starts */
};

static inline const struct hb_layout *hb_stripes_layout(const struct hb_stripes *stripes) {
    return atomic_load(&stripes->members->layout);
}

static inline bool hb_stripes_may_be_torn(struct hb_stripes *stripes, uint64_t stripe) {
    return stripe >= atomic_load(&stripes->resync_offset);
}

static inline bool hb_stripes_are_recovering(struct hb_stripes *stripes) {
    return atomic_load(&stripes->recoveries) % 2;
}

/* These two call `resume(request)` as hb_metadata_await and hb_metadata_commit do. */
static inline void hb_request_await_metadata(struct hb_request *request, hb_step *resume) {
    hb_metadata_await(request->channel->stripes->metadata, hb_request_waiter(request, resume));
}

static inline void hb_request_commit_metadata(struct hb_request *request, hb_step *resume) {
    hb_metadata_commit(request->channel->stripes->metadata, hb_request_waiter(request, resume));
}

static inline bool hb_request_meets_bad_blocks(const struct hb_request *request) {
    const struct hb_channel *channel = request->channel;
    return hb_bad_blocks_meet(&channel->stripes->metadata->bad_blocks,
                              hb_layout_blocks(channel->layout, request->offset, request->len));
}

#endif
