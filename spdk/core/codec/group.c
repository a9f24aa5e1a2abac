/* The library takes a list of the group's shards and then a summary. The sets here are over that
 * list. */
#include "codec/group.h"

#include <string.h>

static const struct hb_group *group_of(const struct hb_task *task) {
    return &task->placement->layout->groups[task->group];
}

static hb_set listed(const struct hb_task *task, hb_set members, uint32_t streams) {
    const struct hb_group *group = group_of(task);
    return hb_placement_shards(task->placement, members) >> group->first |
           (streams ? (hb_set)streams << group->count : 0);
}

/* Returns the shards that a plan has to compute. With `verify`, the correction computes them. */
static hb_set missing(const struct hb_task *task) {
    return listed(task, task->verify ? 0 : task->wanted & ~task->readable, task->asked);
}

static const struct hb_plan *plan_for(struct hb_channel *channel, const struct hb_task *task) {
    return hb_channel_plan(channel, task->placement->layout, task->group,
                           listed(task, task->readable, task->given), missing(task));
}

bool hb_task_plan(struct hb_channel *channel, const struct hb_task *task, hb_set *members,
                  uint32_t *streams) {
    const struct hb_group *group = group_of(task);
    *members = task->verify ? task->readable : task->wanted & task->readable;
    *streams = task->verify ? task->given : 0;
    if (!missing(task)) return true;
    const struct hb_plan *plan = plan_for(channel, task);
    if (!plan) return false;
    *members |=
        hb_placement_slots(task->placement, (plan->reads & hb_first(group->count)) << group->first);
    if (group->count < HB_MAX_MEMBERS) *streams |= (uint32_t)(plan->reads >> group->count);
    return true;
}

static bool correct(struct hb_channel *channel, const struct hb_task *task, uint8_t *const *list,
                    uint32_t len, hb_set *corrected) {
    const struct hb_layout *layout = task->placement->layout;
    const struct hb_group *group = group_of(task);
    uint32_t count = group->count + hb_count(task->given);
    uint8_t states[HB_MAX_MEMBERS];
    uint64_t bytes[HB_MAX_MEMBERS] = {0};
    hb_states(count, listed(task, task->readable, task->given), listed(task, task->wanted, 0),
              states);

    hierec_correct_options options = hb_channel_options(channel);
    hierec_report report = HIEREC_REPORT_INIT;
    report.shard_bytes = bytes;
    int32_t status = (task->given ? hierec_correct_group : hierec_correct_local)(
        layout->code, task->group, list, count, len, states, &options, &report);
    HB_EACH(slot, task->readable) {
        if (bytes[hb_placement_shard(task->placement, (uint32_t)slot) - group->first])
            *corrected |= hb_one(slot);
    }
    return status == HIEREC_OK && (task->given || hb_is_confirmed(&report));
}

bool hb_task_run(struct hb_channel *channel, const struct hb_task *task, uint8_t *const *shards,
                 uint8_t *const *streams, uint32_t len, hb_set *corrected) {
    const struct hb_group *group = group_of(task);
    uint8_t *by_shard[HB_MAX_MEMBERS], *list[HB_MAX_MEMBERS] = {0};
    hb_placement_list(task->placement, group->members, shards, by_shard);
    memcpy(list, by_shard + group->first, group->count * sizeof *list);
    HB_EACH(stream, task->given | task->asked) {
        list[group->count + stream] = streams[stream];
    }
    *corrected = 0;
    if (task->verify && !correct(channel, task, list, len, corrected)) return false;
    if (!missing(task)) return true;
    const struct hb_plan *plan = plan_for(channel, task);
    return plan &&
           hierec_plan_run(plan->plan, list, group->count + task->placement->layout->stream_count,
                           len) == HIEREC_OK;
}
