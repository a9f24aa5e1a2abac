#include "check.h"

#include "group.h"
#include "state.h"

/* What the library found, by place and by group. */
struct findings {
    uint64_t bytes[HB_MAX_MEMBERS];
    uint8_t outcomes[HB_MAX_MEMBERS / 2];
    hierec_report report;
};

static hb_set corrected(const struct hb_job *job, const struct findings *found) {
    hb_set set = 0;
    HB_EACH(place, job->have) {
        if (found->bytes[place]) set |= hb_one(place);
    }
    return set;
}

static void accept(struct hb_job *job, hb_set corrected, const uint8_t *outcomes) {
    HB_EACH(place, corrected & ~job->mended) {
        struct hb_member_stats *stats = &job->array->stats.members[place];
        bool local =
            !outcomes || outcomes[job->array->layout.group_of[place]] == HIEREC_OUTCOME_LOCAL;
        hb_tally(local ? &stats->local_corrections : &stats->global_corrections);
        job->mended |= hb_one(place);
    }
}

bool hb_check_local_possible(const struct hb_job *job, hb_set available) {
    const struct hb_layout *layout = &job->array->layout;
    HB_EACH(place, job->checked) {
        if (!hb_group_can_check(&layout->groups[layout->group_of[place]], available)) return false;
    }
    return !(job->wanted & ~available & ~hb_layout_groups_of(layout, job->checked));
}

bool hb_check_local(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    hb_set changed = 0;
    for (uint32_t index = 0; index < layout->group_count; index++) {
        hb_set members = layout->groups[index].members, own;
        if (!(members & job->checked)) continue;
        struct hb_task task = {index, true, job->have & members, job->wanted & members, 0, 0};
        bool ok = hb_task_run(job->request->channel, &task, job->shards, NULL, job->len, &own);
        changed |= own;
        if (!ok) {
            job->have &= ~changed;
            return false;
        }
    }
    accept(job, changed, NULL);
    return true;
}

static bool correct(struct hb_job *job, uint8_t *const *shards, uint32_t len,
                    const hierec_correct_options *options, struct findings *found) {
    const struct hb_layout *layout = &job->array->layout;
    uint8_t states[HB_MAX_MEMBERS];
    hb_states(layout->member_count, job->have, job->wanted, states);
    *found = (struct findings){.report = HIEREC_REPORT_INIT};
    found->report.shard_bytes = found->bytes;
    found->report.group_outcomes = found->outcomes;
    return hierec_correct(layout->code, shards, layout->member_count, len, states, options,
                          &found->report) == HIEREC_OK;
}

bool hb_check_global(struct hb_job *job) {
    hierec_correct_options options = hb_channel_options(job->request->channel);
    struct findings found;
    bool ok = correct(job, job->shards, job->len, &options, &found);
    /* Refused blocks are as they came, so the others are worth writing back even on failure. */
    accept(job, corrected(job, &found), found.outcomes);
    return ok;
}

/* Makes one block of each strip consistent: by a confirmed correction of one member, or else by
 * taking the data as it stands. Returns false if neither can be done, for want of a data member.
 *
 * A tear is part of a codeword, not random damage, and can look just like errors in several other
 * members, with every spare check agreeing. Mending those would spoil data that nobody wrote. */
static bool resync_block(struct hb_job *job, uint32_t column, bool *encoded) {
    const struct hb_layout *layout = &job->array->layout;
    hierec_correct_options options = hb_channel_options(job->request->channel), locate = options;
    struct findings found;
    uint8_t *shards[HB_MAX_MEMBERS];
    HB_EACH(place, layout->all) {
        shards[place] = job->shards[place] + column;
    }

    locate.flags |= HIEREC_CORRECT_LOCATE_ONLY;
    if (correct(job, shards, layout->block_size, &locate, &found) &&
        hb_is_confirmed(&found.report) && hb_count(corrected(job, &found)) <= 1 &&
        correct(job, shards, layout->block_size, &options, &found)) {
        accept(job, corrected(job, &found), found.outcomes);
        return true;
    }
    if (layout->data & ~job->have) return false;
    *encoded = true;
    return hierec_encode(layout->code, shards, layout->member_count, layout->block_size) ==
           HIEREC_OK;
}

bool hb_check_resync(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    hierec_correct_options detect = hb_channel_options(job->request->channel);
    struct findings found;
    detect.max_errors = 0;
    if (correct(job, job->shards, job->len, &detect, &found)) return true;

    bool encoded = false;
    for (uint32_t column = 0; column < job->len; column += layout->block_size)
        job->torn |= !resync_block(job, column, &encoded);
    if (encoded) {
        job->mended |= layout->parity & job->have;
        hb_tally(&job->array->stats.parity_rewrites);
    }
    return !job->torn || !(job->wanted & ~job->have);
}
