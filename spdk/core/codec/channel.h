/* The decoding workspace and the cache of plans of one thread, which uses them without locks. */
#ifndef HB_CHANNEL_H
#define HB_CHANNEL_H

#include "format/placement.h"

#define HB_CACHED_PLANS 128u

#define HB_WHOLE_STRIPE UINT32_MAX

/* Its sets are of shards, in the library's order. */
struct hb_plan {
    const struct hb_layout *layout;
    uint32_t group; /* or HB_WHOLE_STRIPE */
    hb_set available, missing, reads;
    hierec_plan *plan;
};

struct hb_channel {
    const struct hb_layout *layout; /* as it was at first; a growth keeps its strips and blocks */
    hierec_workspace *workspace;

    struct hb_plan plans[HB_CACHED_PLANS];
    uint32_t evictions;

    /* An array's request path keeps its per-thread state here. A target leaves these NULL. */
    struct hb_stripes *stripes;
    struct hb_direct_read *direct_reads, *free_direct_reads;
};

/* A channel begins as zeros, and is so again after hb_channel_fini. */
int hb_channel_set_layout(struct hb_channel *channel, const struct hb_layout *layout);
void hb_channel_fini(struct hb_channel *channel);

/* Returns options that correct block by block, in the workspace of the channel. */
hierec_correct_options hb_channel_options(const struct hb_channel *channel);

/* Returns the plan that rebuilds `missing` from some of `available`, or NULL if there is none. It
 * is valid until the next call. Only a pattern that the channel has not seen lately allocates.
 *
 * For one group, the sets are over its shards followed by a summary, and the plan reads as few
 * streams as it can. */
const struct hb_plan *hb_channel_plan(struct hb_channel *channel, const struct hb_layout *layout,
                                      uint32_t group, hb_set available, hb_set missing);

#endif
