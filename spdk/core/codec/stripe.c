#include "codec/stripe.h"

#include "codec/group.h"

/* A stripe in the library's order. */
struct listed {
    const hierec_code *code;
    uint32_t count;
    uint8_t *shards[HB_MAX_MEMBERS];
    uint8_t states[HB_MAX_MEMBERS];
};

static void list(struct hb_shards shards, struct listed *listed) {
    const struct hb_layout *layout = shards.placement->layout;
    listed->code = layout->code;
    listed->count = layout->member_count;
    hb_placement_list(shards.placement, layout->all, shards.buffers, listed->shards);
}

static void list_with_states(struct hb_shards shards, hb_set present, hb_set wanted,
                             struct listed *listed) {
    list(shards, listed);
    hb_states(listed->count, hb_placement_shards(shards.placement, present),
              hb_placement_shards(shards.placement, wanted), listed->states);
}

bool hb_shards_encode(struct hb_shards shards) {
    struct listed listed;
    list(shards, &listed);
    return hierec_encode(listed.code, listed.shards, listed.count, shards.len) == HIEREC_OK;
}

bool hb_shards_update(struct hb_shards shards, uint32_t slot, const uint8_t *old,
                      const uint8_t *new) {
    struct listed listed;
    list(shards, &listed);
    return hierec_update(listed.code, hb_placement_shard(shards.placement, slot), old, new,
                         listed.shards, listed.count, shards.len) == HIEREC_OK;
}

static const struct hb_plan *plan_for(struct hb_shards shards, hb_set available, hb_set missing) {
    return hb_channel_plan(shards.channel, shards.placement->layout, HB_WHOLE_STRIPE,
                           hb_placement_shards(shards.placement, available),
                           hb_placement_shards(shards.placement, missing));
}

bool hb_shards_plan(struct hb_shards shards, hb_set available, hb_set missing, hb_set *reads) {
    const struct hb_plan *plan = plan_for(shards, available, missing);
    if (plan) *reads = hb_placement_slots(shards.placement, plan->reads);
    return plan;
}

bool hb_shards_reconstruct(struct hb_shards shards, hb_set available, hb_set missing) {
    const struct hb_plan *plan = plan_for(shards, available, missing);
    struct listed listed;
    list(shards, &listed);
    return plan &&
           hierec_plan_run(plan->plan, listed.shards, listed.count, shards.len) == HIEREC_OK;
}

bool hb_shards_are_corrupt(struct hb_shards shards, hb_set present) {
    struct listed listed;
    list_with_states(shards, present, 0, &listed);
    return hierec_verify(listed.code, (const uint8_t *const *)listed.shards, listed.count,
                         shards.len, listed.states) == HIEREC_ERR_CORRUPT;
}

bool hb_shards_group_is_sound(struct hb_shards shards, uint32_t index, hb_set present) {
    const struct hb_group *group = &shards.placement->layout->groups[index];
    hierec_correct_options detect = hb_channel_options(shards.channel);
    hierec_report report = HIEREC_REPORT_INIT;
    struct listed listed;
    list_with_states(shards, present, 0, &listed);
    detect.max_errors = 0;
    return hierec_correct_local(listed.code, index, listed.shards + group->first, group->count,
                                shards.len, listed.states + group->first, &detect,
                                &report) == HIEREC_OK &&
           report.spare_checks > 0;
}

bool hb_shards_correct(struct hb_shards shards, hb_set present, hb_set wanted,
                       enum hb_correction correction, struct hb_findings *found) {
    hierec_correct_options options = hb_channel_options(shards.channel);
    if (correction == HB_DETECT) options.max_errors = 0;
    if (correction == HB_LOCATE) options.flags |= HIEREC_CORRECT_LOCATE_ONLY;

    uint64_t bytes[HB_MAX_MEMBERS] = {0};
    hierec_report report = HIEREC_REPORT_INIT;
    *found = (struct hb_findings){0};
    report.shard_bytes = bytes;
    report.group_outcomes = found->outcomes;
    struct listed listed;
    list_with_states(shards, present, wanted, &listed);
    int32_t status = hierec_correct(listed.code, listed.shards, listed.count, shards.len,
                                    listed.states, &options, &report);

    HB_EACH(slot, present) {
        if (bytes[hb_placement_shard(shards.placement, (uint32_t)slot)])
            found->corrected |= hb_one(slot);
    }
    found->is_confirmed = hb_is_confirmed(&report);
    return status == HIEREC_OK;
}
