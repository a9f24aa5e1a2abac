/* What one thread keeps for itself, and so uses without locks. */
#ifndef HB_CHANNEL_H
#define HB_CHANNEL_H

#include "layout.h"
#include "member_io.h"
#include "request.h"

#define HB_CACHED_PLANS 128u
#define HB_DIRECT_READS 512u
#define HB_DIRECT_IOVS 16
#define HB_WHOLE_STRIPE UINT32_MAX

struct hb_plan {
    uint32_t group; /* or HB_WHOLE_STRIPE */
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
    struct hb_array *array; /* NULL in a target */
    const struct hb_layout *layout;
    hierec_workspace *workspace;
    struct hb_direct_read *direct_reads, *free_direct_reads;
    struct hb_plan plans[HB_CACHED_PLANS];
};

/* The array prepares its home channel itself, once it knows its layout. The host prepares each
 * other channel, after the array has started. Both begin as zeros with `array` set. */
int hb_channel_prepare(struct hb_channel *channel);

/* For a target's channel, which begins as zeros, and is so again after hb_channel_fini. */
int hb_channel_set_layout(struct hb_channel *channel, const struct hb_layout *layout);
void hb_channel_fini(struct hb_channel *channel);

/* For the library's corrections: block by block, in the channel's workspace. */
hierec_correct_options hb_channel_options(const struct hb_channel *channel);

/* The plan that rebuilds `missing` from some of `available`, or NULL if there is none. It is valid
 * until the next call. Only a pattern that the channel has not seen lately allocates. */
const struct hb_plan *hb_channel_plan(struct hb_channel *channel, hb_set available, hb_set missing);

/* The same over a list of one group's shards and then a summary, of whose streams it reads few. */
const struct hb_plan *hb_channel_group_plan(struct hb_channel *channel, uint32_t group,
                                            hb_set available, hb_set missing);

#endif
