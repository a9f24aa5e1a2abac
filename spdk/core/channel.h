/* What one thread keeps for itself, and so uses without locks. */
#ifndef HB_CHANNEL_H
#define HB_CHANNEL_H

#include "layout.h"
#include "member_io.h"
#include "request.h"

#define HB_CACHED_PLANS 128u
#define HB_DIRECT_READS 512u
#define HB_DIRECT_IOVS 16

struct hb_plan {
    hb_set available, missing, reads;
    hierec_plan *plan;
};

/* A read from one member straight into the caller's memory. */
struct hb_direct_read {
    struct hb_member_io op;
    struct hb_request *request;
    struct hb_direct_read *next_free;
    struct iovec iov[HB_DIRECT_IOVS];
};

struct hb_channel {
    struct hb_array *array;
    hierec_workspace *workspace;
    struct hb_direct_read *direct_reads, *free_direct_reads;
    struct hb_plan plans[HB_CACHED_PLANS];
};

/* The array prepares its home channel itself, once it knows its layout. The host prepares each
 * other channel, after the array has started. Both begin as zeros with `array` set. */
int hb_channel_prepare(struct hb_channel *channel);
void hb_channel_fini(struct hb_channel *channel);

/* The plan that rebuilds `missing` from some of `available`, or NULL if there is none. It is valid
 * until the next call. Only a pattern that the channel has not seen lately allocates. */
const struct hb_plan *hb_channel_plan(struct hb_channel *channel, hb_set available, hb_set missing);

#endif
