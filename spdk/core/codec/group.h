/* What one group can work out from its own shards and the others' summaries (docs/distributed.md).
 * A target does this beside its members, and the host for a group that has no such target. */
#ifndef HB_GROUP_H
#define HB_GROUP_H

#include "codec/channel.h"

struct hb_task {
    const struct hb_placement *placement;
    uint32_t group;
    bool verify;
    hb_set readable, wanted; /* of the group's members, by slot */
    uint32_t given; /* streams of the sum of the others' summaries: all or none, to verify */
    uint32_t asked; /* streams of its own summary; not with `given` */
};

/* Finds the members and the given streams that the task reads. Returns false if there are too few.
 */
bool hb_task_plan(struct hb_channel *channel, const struct hb_task *task, hb_set *members,
                  uint32_t *streams);

/* Fills in the wanted shards and the asked streams, and returns whether they are right. `corrected`
 * gets the shards that it changed, also if they are not. `shards` is by slot. */
bool hb_task_run(struct hb_channel *channel, const struct hb_task *task, uint8_t *const *shards,
                 uint8_t *const *streams, uint32_t len, hb_set *corrected);

/* Whether the group has a check of its own left. */
static inline bool hb_group_can_check(const struct hb_group *group, hb_set readable) {
    return hb_count(group->members & ~readable) < group->local_bound;
}

/* Damage past a bound can pass for lesser damage elsewhere. Where that is to be expected, in a
 * group alone or in a torn stripe, a correction counts only if a check that it did not use agrees.
 */
static inline bool hb_is_confirmed(const hierec_report *report) {
    return report->corrected_bytes == 0 || report->spare_checks > 0;
}

#endif
