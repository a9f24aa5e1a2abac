/* The library takes a list of the group's shards and then a summary. The sets here are over that
 * list. */
#include "codec/group.h"

#include <string.h>

static const struct hb_group *group_of(const struct hb_channel *channel,
                                       const struct hb_task *task) {
    return &channel->layout->groups[task->group];
}

static hb_set listed(const struct hb_group *group, hb_set members, uint32_t streams) {
    return members >> group->first | (streams ? (hb_set)streams << group->count : 0);
}

/* Returns the shards that a plan has to compute. With `verify`, the correction computes them. */
static hb_set missing(const struct hb_group *group, const struct hb_task *task) {
    return listed(group, task->verify ? 0 : task->wanted & ~task->readable, task->asked);
}

static const struct hb_plan *plan_for(struct hb_channel *channel, const struct hb_task *task) {
    const struct hb_group *group = group_of(channel, task);
    return hb_channel_group_plan(channel, task->group, listed(group, task->readable, task->given),
                                 missing(group, task));
}

bool hb_task_plan(struct hb_channel *channel, const struct hb_task *task, hb_set *members,
                  uint32_t *streams) {
    const struct hb_group *group = group_of(channel, task);
    *members = task->verify ? task->readable : task->wanted & task->readable;
    *streams = task->verify ? task->given : 0;
    if (!missing(group, task)) return true;
    const struct hb_plan *plan = plan_for(channel, task);
    if (!plan) return false;
    *members |= (plan->reads & hb_first(group->count)) << group->first;
    if (group->count < HB_MAX_MEMBERS) *streams |= (uint32_t)(plan->reads >> group->count);
    return true;
}

static bool correct(struct hb_channel *channel, const struct hb_task *task, uint8_t *const *list,
                    uint32_t len, hb_set *corrected) {
    const struct hb_layout *layout = channel->layout;
    const struct hb_group *group = group_of(channel, task);
    uint32_t count = group->count + hb_count(task->given);
    uint8_t states[HB_MAX_MEMBERS];
    uint64_t bytes[HB_MAX_MEMBERS] = {0};
    hb_states(count, listed(group, task->readable, task->given), listed(group, task->wanted, 0),
              states);

    hierec_correct_options options = hb_channel_options(channel);
    hierec_report report = HIEREC_REPORT_INIT;
    report.shard_bytes = bytes;
    int32_t status = (task->given ? hierec_correct_group : hierec_correct_local)(
        layout->code, task->group, list, count, len, states, &options, &report);
    HB_EACH(slot, task->readable) {
        if (bytes[slot - group->first]) *corrected |= hb_one(slot);
    }
    return status == HIEREC_OK && (task->given || hb_is_confirmed(&report));
}

bool hb_task_run(struct hb_channel *channel, const struct hb_task *task, uint8_t *const *shards,
                 uint8_t *const *streams, uint32_t len, hb_set *corrected) {
    const struct hb_group *group = group_of(channel, task);
    uint8_t *list[HB_MAX_MEMBERS] = {0};
    memcpy(list, shards + group->first, group->count * sizeof *list);
    HB_EACH(stream, task->given | task->asked) {
        list[group->count + stream] = streams[stream];
    }
    *corrected = 0;
    if (task->verify && !correct(channel, task, list, len, corrected)) return false;
    if (!missing(group, task)) return true;
    const struct hb_plan *plan = plan_for(channel, task);
    return plan && hierec_plan_run(plan->plan, list, group->count + channel->layout->stream_count,
                                   len) == HIEREC_OK;
}
