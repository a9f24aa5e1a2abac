#include "codec/channel.h"

#include <errno.h>
#include <stdlib.h>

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

const struct hb_plan *hb_channel_plan(struct hb_channel *channel, hb_set available,
                                      hb_set missing) {
    return hb_channel_group_plan(channel, HB_WHOLE_STRIPE, available, missing);
}

const struct hb_plan *hb_channel_group_plan(struct hb_channel *channel, uint32_t group,
                                            hb_set available, hb_set missing) {
    const uint64_t mix = 0x9e3779b97f4a7c15u;
    uint64_t hash = ((available * mix + missing) * mix + group) * mix;
    struct hb_plan *cached = &channel->plans[(hash >> 56) % HB_CACHED_PLANS];
    if (cached->plan && cached->group == group && cached->available == available &&
        cached->missing == missing)
        return cached;
    hierec_plan *plan = new_plan(channel->layout, group, available, missing);
    if (!plan) return NULL;

    const uint32_t *reads;
    size_t count;
    hierec_plan_reads(plan, &reads, &count);
    hierec_plan_free(cached->plan);
    *cached =
        (struct hb_plan){.group = group, .available = available, .missing = missing, .plan = plan};
    for (size_t i = 0; i < count; i++) cached->reads |= hb_one(reads[i]);
    return cached;
}
