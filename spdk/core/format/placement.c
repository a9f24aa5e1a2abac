#include "format/placement.h"

/* A loss that would have to be tried in more rotations than this counts as fatal. */
#define MOST_ROTATIONS 1024u

uint64_t hb_layout_address(const struct hb_layout *layout, uint64_t stripe, uint32_t start) {
    const struct hb_span *segment = &layout->segments[layout->segment_count - 1];
    while (start < segment->start) segment--;
    return layout->stripe_count * segment->start + stripe * segment->len + (start - segment->start);
}

static uint32_t turn_of(const struct hb_layout *layout, const struct hb_group *group,
                        uint64_t stripe) {
    return layout->rotates ? (uint32_t)(stripe % group->count) : 0;
}

/* `turn` is from 0 to the size of the group, here and in `rotate`. */
static uint32_t move(const struct hb_group *group, uint32_t index, uint32_t turn) {
    return index + turn < group->first + group->count ? index + turn : index + turn - group->count;
}

static hb_set rotate(const struct hb_group *group, hb_set set, uint32_t turn) {
    set &= group->members;
    if (turn == 0 || turn == group->count) return set;
    return (set << turn | set >> (group->count - turn)) & group->members;
}

uint32_t hb_layout_data_slot(const struct hb_layout *layout, uint64_t stripe, uint32_t strip) {
    uint32_t shard = layout->data_shards[strip];
    const struct hb_group *group = &layout->groups[layout->group_of[shard]];
    return move(group, shard, turn_of(layout, group, stripe));
}

void hb_placement_init(struct hb_placement *placement, const struct hb_layout *layout,
                       uint64_t stripe) {
    placement->layout = layout;
    for (uint32_t group = 0; group < layout->group_count; group++)
        placement->turns[group] = (uint8_t)turn_of(layout, &layout->groups[group], stripe);
    placement->data = hb_placement_slots(placement, layout->data);
    placement->parity = layout->all & ~placement->data;
}

hb_set hb_placement_shards(const struct hb_placement *placement, hb_set slots) {
    hb_set shards = 0;
    for (uint32_t index = 0; index < placement->layout->group_count; index++) {
        const struct hb_group *group = &placement->layout->groups[index];
        shards |= rotate(group, slots, group->count - placement->turns[index]);
    }
    return shards;
}

hb_set hb_placement_slots(const struct hb_placement *placement, hb_set shards) {
    hb_set slots = 0;
    for (uint32_t index = 0; index < placement->layout->group_count; index++)
        slots |= rotate(&placement->layout->groups[index], shards, placement->turns[index]);
    return slots;
}

uint32_t hb_placement_shard(const struct hb_placement *placement, uint32_t slot) {
    uint32_t index = placement->layout->group_of[slot];
    const struct hb_group *group = &placement->layout->groups[index];
    return move(group, slot, group->count - placement->turns[index]);
}

void hb_placement_list(const struct hb_placement *placement, hb_set slots, uint8_t *const *by_slot,
                       uint8_t **by_shard) {
    HB_EACH(slot, slots) {
        by_shard[hb_placement_shard(placement, (uint32_t)slot)] = by_slot[slot];
    }
}

bool hb_placement_survives(const struct hb_placement *placement, hb_set present) {
    const struct hb_layout *layout = placement->layout;
    uint8_t states[HB_MAX_MEMBERS];
    hierec_plan *plan = NULL;
    hb_states(layout->member_count, hb_placement_shards(placement, present), layout->data, states);
    int32_t status = hierec_plan_new(layout->code, states, NULL, layout->member_count, &plan);
    hierec_plan_free(plan);
    return status == HIEREC_OK;
}

/* Returns after how many stripes the rotations repeat that matter to this loss.
 *
 * A group within its local bound repairs itself wherever its losses lie. If only one group is past
 * that bound, its code with the others' help is MDS, so only the count matters there too. With
 * more, the answer depends on their positions, which repeat with the least common multiple of the
 * sizes. */
static uint64_t period(const struct hb_layout *layout, hb_set present) {
    uint64_t multiple = 1;
    uint32_t past_the_bound = 0;
    for (uint32_t index = 0; layout->rotates && index < layout->group_count; index++) {
        const struct hb_group *group = &layout->groups[index];
        if (hb_count(group->members & ~present) <= group->local_bound) continue;
        past_the_bound++;
        for (uint64_t step = multiple; group->members & present && multiple % group->count;)
            multiple += step;
    }
    return past_the_bound < 2 ? 1 : multiple;
}

bool hb_layout_survives(const struct hb_layout *layout, hb_set present) {
    if (!(layout->all & ~present)) return true;
    uint64_t rotations = period(layout, present);
    if (rotations > layout->stripe_count) rotations = layout->stripe_count;
    for (uint64_t stripe = 0; stripe < rotations; stripe++) {
        struct hb_placement placement;
        hb_placement_init(&placement, layout, stripe);
        if (stripe == MOST_ROTATIONS || !hb_placement_survives(&placement, present)) return false;
    }
    return true;
}
