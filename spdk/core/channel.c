#include "channel.h"

#include <errno.h>
#include <stdlib.h>

#include "state.h"

int hb_channel_prepare(struct hb_channel *channel) {
    const struct hb_layout *layout = &channel->array->layout;
    channel->direct_reads = calloc(HB_DIRECT_READS, sizeof *channel->direct_reads);
    if (!channel->direct_reads ||
        hierec_workspace_new(layout->code, layout->block_size, &channel->workspace) != HIEREC_OK)
        return -ENOMEM;
    for (uint32_t i = 1; i < HB_DIRECT_READS; i++)
        channel->direct_reads[i - 1].next_free = &channel->direct_reads[i];
    channel->free_direct_reads = channel->direct_reads;
    return 0;
}

void hb_channel_fini(struct hb_channel *channel) {
    for (uint32_t i = 0; i < HB_CACHED_PLANS; i++) hierec_plan_free(channel->plans[i].plan);
    hierec_workspace_free(channel->workspace);
    free(channel->direct_reads);
}

const struct hb_plan *hb_channel_plan(struct hb_channel *channel, hb_set available,
                                      hb_set missing) {
    const uint64_t mix = 0x9e3779b97f4a7c15u;
    uint64_t hash = (available * mix + missing) * mix;
    struct hb_plan *cached = &channel->plans[(hash >> 56) % HB_CACHED_PLANS];
    if (cached->plan && cached->available == available && cached->missing == missing) return cached;

    const struct hb_layout *layout = &channel->array->layout;
    uint8_t states[HB_MAX_MEMBERS];
    hierec_plan *plan;
    hb_layout_states(layout, available, missing, states);
    if (hierec_plan_new(layout->code, states, NULL, layout->member_count, &plan) != HIEREC_OK)
        return NULL;

    const uint32_t *reads;
    size_t count;
    hierec_plan_reads(plan, &reads, &count);
    hierec_plan_free(cached->plan);
    *cached = (struct hb_plan){.available = available, .missing = missing, .plan = plan};
    for (size_t i = 0; i < count; i++) cached->reads |= hb_one(reads[i]);
    return cached;
}
