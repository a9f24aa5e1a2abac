#include "stripe/check.h"

#include "codec/group.h"
#include "stripe/stripes.h"

/* What the library found, by slot and by group. */
struct findings {
    uint64_t bytes[HB_MAX_MEMBERS];
    uint8_t outcomes[HB_MAX_MEMBERS / 2];
    hierec_report report;
};

static hb_set corrected(const struct hb_stripe_head *sh, const struct findings *found) {
    hb_set set = 0;
    HB_EACH(slot, sh->have) {
        if (found->bytes[slot]) set |= hb_one(slot);
    }
    return set;
}

static void accept(struct hb_stripe_head *sh, hb_set corrected, const uint8_t *outcomes) {
    HB_EACH(slot, corrected & ~sh->repaired) {
        struct hb_member_stats *stats = &sh->members->stats.members[slot];
        bool local = !outcomes || outcomes[sh->layout->group_of[slot]] == HIEREC_OUTCOME_LOCAL;
        hb_increment(local ? &stats->local_corrections : &stats->global_corrections);
        sh->repaired |= hb_one(slot);
    }
}

bool hb_check_local_possible(const struct hb_stripe_head *sh, hb_set available) {
    const struct hb_layout *layout = sh->layout;
    HB_EACH(slot, sh->checked) {
        if (!hb_group_can_check(&layout->groups[layout->group_of[slot]], available)) return false;
    }
    return !(sh->wanted & ~available & ~hb_layout_groups_of(layout, sh->checked));
}

bool hb_check_local(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    hb_set changed = 0;
    for (uint32_t index = 0; index < layout->group_count; index++) {
        hb_set members = layout->groups[index].members, own;
        if (!(members & sh->checked)) continue;
        struct hb_task task = {index, true, sh->have & members, sh->wanted & members, 0, 0};
        bool ok = hb_task_run(sh->request->channel, &task, sh->shards, NULL, sh->len, &own);
        changed |= own;
        if (!ok) {
            sh->have &= ~changed;
            return false;
        }
    }
    accept(sh, changed, NULL);
    return true;
}

static bool correct(struct hb_stripe_head *sh, uint8_t *const *shards, uint32_t len,
                    const hierec_correct_options *options, struct findings *found) {
    const struct hb_layout *layout = sh->layout;
    uint8_t states[HB_MAX_MEMBERS];
    hb_states(layout->member_count, sh->have, sh->wanted, states);
    *found = (struct findings){.report = HIEREC_REPORT_INIT};
    found->report.shard_bytes = found->bytes;
    found->report.group_outcomes = found->outcomes;
    return hierec_correct(layout->code, shards, layout->member_count, len, states, options,
                          &found->report) == HIEREC_OK;
}

/* Returns whether damage to another member would look the same as damage to this one. That is so if
 * the members that were read can do without either of the two, but not without both. */
static bool has_twin(const struct hb_stripe_head *sh, uint32_t slot) {
    hb_set rest = sh->have & ~hb_one(slot);
    HB_EACH(other, hb_layout_survives(sh->layout, rest) ? rest : 0) {
        if (!hb_layout_survives(sh->layout, rest & ~hb_one(other)) &&
            hb_layout_survives(sh->layout, sh->have & ~hb_one(other)))
            return true;
    }
    return false;
}

static bool is_consistent(struct hb_stripe_head *sh) {
    hierec_correct_options detect = hb_channel_options(sh->request->channel);
    struct findings found;
    detect.max_errors = 0;
    return correct(sh, sh->shards, sh->len, &detect, &found);
}

/* With losses in several groups, one error can be past the bounds within which the library is sure
 * to blame the right member. */
static bool may_blame_the_wrong_member(struct hb_stripe_head *sh) {
    hierec_correct_options locate = hb_channel_options(sh->request->channel);
    struct findings found;
    locate.flags |= HIEREC_CORRECT_LOCATE_ONLY;
    correct(sh, sh->shards, sh->len, &locate, &found);
    HB_EACH(slot, corrected(sh, &found)) {
        if (has_twin(sh, (uint32_t)slot)) return true;
    }
    return false;
}

bool hb_check_global(struct hb_stripe_head *sh) {
    if (sh->have != sh->layout->all) {
        if (is_consistent(sh)) return true;
        if (may_blame_the_wrong_member(sh)) return false;
    }
    hierec_correct_options options = hb_channel_options(sh->request->channel);
    struct findings found;
    bool ok = correct(sh, sh->shards, sh->len, &options, &found);
    /* Refused blocks are as they came, so the others are worth writing back even on failure. */
    accept(sh, corrected(sh, &found), found.outcomes);
    return ok;
}

/* Makes one block of each strip consistent: by a confirmed correction of one member, or else by
 * taking the data as it stands. Returns false if neither can be done, for want of a data member.
 *
 * A tear is part of a codeword, not random damage, and can look just like errors in several other
 * members, with every spare check agreeing. Mending those would spoil data that nobody wrote. */
static bool resync_block(struct hb_stripe_head *sh, uint32_t column, bool *encoded) {
    const struct hb_layout *layout = sh->layout;
    hierec_correct_options options = hb_channel_options(sh->request->channel), locate = options;
    struct findings found;
    uint8_t *shards[HB_MAX_MEMBERS];
    HB_EACH(slot, layout->all) {
        shards[slot] = sh->shards[slot] + column;
    }

    locate.flags |= HIEREC_CORRECT_LOCATE_ONLY;
    if (correct(sh, shards, layout->block_size, &locate, &found) &&
        hb_is_confirmed(&found.report) && hb_count(corrected(sh, &found)) <= 1 &&
        correct(sh, shards, layout->block_size, &options, &found)) {
        accept(sh, corrected(sh, &found), found.outcomes);
        return true;
    }
    if (layout->data & ~sh->have) return false;
    *encoded = true;
    return hierec_encode(layout->code, shards, layout->member_count, layout->block_size) ==
           HIEREC_OK;
}

bool hb_check_resync(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    if (is_consistent(sh)) return true;

    bool encoded = false;
    for (uint32_t column = 0; column < sh->len; column += layout->block_size)
        sh->torn |= !resync_block(sh, column, &encoded);
    if (encoded) {
        sh->repaired |= layout->parity & sh->have;
        hb_increment(&sh->members->stats.parity_rewrites);
    }
    return !sh->torn || !(sh->wanted & ~sh->have);
}
