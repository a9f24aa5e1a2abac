#include "codec/channel.h"

#include <errno.h>
#include <stdlib.h>

/* A plan may lie in any of so many neighbouring entries of the cache. */
#define WAYS 4u

int hb_channel_set_layout(struct hb_channel *channel, const struct hb_layout *layout) {
    channel->layout = layout;
    return hierec_workspace_new(layout->code, layout->block_size, &channel->workspace) == HIEREC_OK
               ? 0
               : -ENOMEM;
}

void hb_channel_fini(struct hb_channel *channel) {
    for (uint32_t i = 0; i < HB_CACHED_PLANS; i++) hierec_plan_free(channel->plans[i].plan);
    hierec_workspace_free(channel->workspace);
    free(channel->direct_reads);
    *channel = (struct hb_channel){0};
}

hierec_correct_options hb_channel_options(const struct hb_channel *channel) {
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.sector_size = channel->layout->block_size;
    options.workspace = channel->workspace;
    return options;
}

static hierec_plan *new_plan(const struct hb_layout *layout, uint32_t group, hb_set available,
                             hb_set missing) {
    uint8_t states[HB_MAX_MEMBERS];
    uint32_t costs[HB_MAX_MEMBERS];
    hierec_plan *plan = NULL;
    hb_states(HB_MAX_MEMBERS, available, missing, states);
    if (group == HB_WHOLE_STRIPE) {
        hierec_plan_new(layout->code, states, NULL, layout->member_count, &plan);
        return plan;
    }
    uint32_t shards = layout->groups[group].count;
    for (uint32_t i = 0; i < HB_MAX_MEMBERS; i++) costs[i] = i < shards ? 1 : HB_MAX_MEMBERS;
    hierec_plan_new_group(layout->code, group, states, costs, shards + layout->stream_count, &plan);
    return plan;
}

const struct hb_plan *hb_channel_plan(struct hb_channel *channel, const struct hb_layout *layout,
                                      uint32_t group, hb_set available, hb_set missing) {
    const uint64_t mix = 0x9e3779b97f4a7c15u;
    uint64_t hash = ((available * mix + missing) * mix + group) * mix >> 56;
    struct hb_plan *cached = NULL;
    for (uint32_t way = 0; way < WAYS; way++) {
        struct hb_plan *entry = &channel->plans[(hash + way) % HB_CACHED_PLANS];
        if (entry->layout == layout && entry->group == group && entry->available == available &&
            entry->missing == missing)
            return entry;
        if (!cached && !entry->plan) cached = entry;
    }
    if (!cached) cached = &channel->plans[(hash + channel->evictions++ % WAYS) % HB_CACHED_PLANS];
    hierec_plan *plan = new_plan(layout, group, available, missing);
    if (!plan) return NULL;

    const uint32_t *reads;
    size_t count;
    hierec_plan_reads(plan, &reads, &count);
    hierec_plan_free(cached->plan);
    *cached = (struct hb_plan){
        .layout = layout, .group = group, .available = available, .missing = missing, .plan = plan};
    for (size_t i = 0; i < count; i++) cached->reads |= hb_one(reads[i]);
    return cached;
}
