#include "check.h"

#include "state.h"

/* What the library found, by place and by group. */
struct findings {
    uint64_t bytes[HB_MAX_MEMBERS];
    uint8_t outcomes[HB_MAX_MEMBERS / 2];
    hierec_report report;
};

static hierec_correct_options options_for(const struct hb_job *job) {
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.sector_size = job->array->layout.block_size;
    options.workspace = job->request->channel->workspace;
    return options;
}

static hierec_report *report_into(struct findings *found, uint32_t place, uint32_t group) {
    found->report = (hierec_report)HIEREC_REPORT_INIT;
    found->report.shard_bytes = found->bytes + place;
    found->report.group_outcomes = found->outcomes + group;
    return &found->report;
}

/* Damage past a bound can pass for lesser damage elsewhere. Where that is to be expected, in a
 * group alone or in a torn stripe, a correction counts only if a check that it did not use agrees.
 */
static bool confirmed(const struct findings *found) {
    return found->report.corrected_bytes == 0 || found->report.spare_checks > 0;
}

static hb_set corrected(const struct hb_job *job, const struct findings *found) {
    hb_set set = 0;
    HB_EACH(place, job->have) {
        if (found->bytes[place]) set |= hb_one(place);
    }
    return set;
}

static void accept(struct hb_job *job, const struct findings *found) {
    HB_EACH(place, corrected(job, found) & ~job->mended) {
        struct hb_member_stats *stats = &job->array->stats.members[place];
        bool local = found->outcomes[job->array->layout.group_of[place]] == HIEREC_OUTCOME_LOCAL;
        hb_tally(local ? &stats->local_corrections : &stats->global_corrections);
        job->mended |= hb_one(place);
    }
}

bool hb_check_local_possible(const struct hb_job *job, hb_set available) {
    const struct hb_layout *layout = &job->array->layout;
    HB_EACH(place, job->checked) {
        const struct hb_group *group = &layout->groups[layout->group_of[place]];
        if (hb_count(group->members & ~available) >= group->local_bound) return false;
    }
    return !(job->wanted & ~available & ~hb_layout_groups_of(layout, job->checked));
}

bool hb_check_local(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    hierec_correct_options options = options_for(job);
    struct findings found = {0};
    uint8_t states[HB_MAX_MEMBERS];
    hb_layout_states(layout, job->have, job->wanted, states);

    for (uint32_t index = 0; index < layout->group_count; index++) {
        const struct hb_group *group = &layout->groups[index];
        if (!(group->members & job->checked)) continue;
        int32_t status = hierec_correct_local(layout->code, index, job->shards + group->first,
                                              group->count, job->len, states + group->first,
                                              &options, report_into(&found, group->first, index));
        if (status != HIEREC_OK || !confirmed(&found)) {
            job->have &= ~corrected(job, &found);
            return false;
        }
    }
    accept(job, &found);
    return true;
}

static bool correct(struct hb_job *job, uint8_t *const *shards, uint32_t len,
                    const hierec_correct_options *options, struct findings *found) {
    const struct hb_layout *layout = &job->array->layout;
    uint8_t states[HB_MAX_MEMBERS];
    hb_layout_states(layout, job->have, job->wanted, states);
    *found = (struct findings){0};
    return hierec_correct(layout->code, shards, layout->member_count, len, states, options,
                          report_into(found, 0, 0)) == HIEREC_OK;
}

bool hb_check_global(struct hb_job *job) {
    hierec_correct_options options = options_for(job);
    struct findings found;
    bool ok = correct(job, job->shards, job->len, &options, &found);
    /* Refused blocks are as they came, so the others are worth writing back even on failure. */
    accept(job, &found);
    return ok;
}

/* Makes one block of each strip consistent: by a confirmed correction of one member, or else by
 * taking the data as it stands. Returns false if neither can be done, for want of a data member.
 *
 * A tear is part of a codeword, not random damage, and can look just like errors in several other
 * members, with every spare check agreeing. Mending those would spoil data that nobody wrote. */
static bool resync_block(struct hb_job *job, uint32_t column, bool *encoded) {
    const struct hb_layout *layout = &job->array->layout;
    hierec_correct_options options = options_for(job), locate = options;
    struct findings found;
    uint8_t *shards[HB_MAX_MEMBERS];
    HB_EACH(place, layout->all) {
        shards[place] = job->shards[place] + column;
    }

    locate.flags |= HIEREC_CORRECT_LOCATE_ONLY;
    if (correct(job, shards, layout->block_size, &locate, &found) && confirmed(&found) &&
        hb_count(corrected(job, &found)) <= 1 &&
        correct(job, shards, layout->block_size, &options, &found)) {
        accept(job, &found);
        return true;
    }
    if (layout->data & ~job->have) return false;
    *encoded = true;
    return hierec_encode(layout->code, shards, layout->member_count, layout->block_size) ==
           HIEREC_OK;
}

bool hb_check_resync(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    hierec_correct_options detect = options_for(job);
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
