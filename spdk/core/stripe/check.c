#include "stripe/check.h"

#include "codec/group.h"
#include "stripe/stripes.h"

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
        struct hb_task task = {&sh->placement,       index, true, sh->have & members,
                               sh->wanted & members, 0,     0};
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

static bool correct(struct hb_stripe_head *sh, struct hb_shards shards,
                    enum hb_correction correction, struct hb_findings *found) {
    return hb_shards_correct(shards, sh->have, sh->wanted, correction, found);
}

/* Returns whether damage to another member would look the same as damage to this one. That is so if
 * the members that were read can do without either of the two, but not without both. */
static bool has_twin(const struct hb_stripe_head *sh, uint32_t slot) {
    hb_set rest = sh->have & ~hb_one(slot);
    HB_EACH(other, hb_placement_survives(&sh->placement, rest) ? rest : 0) {
        if (!hb_placement_survives(&sh->placement, rest & ~hb_one(other)) &&
            hb_placement_survives(&sh->placement, sh->have & ~hb_one(other)))
            return true;
    }
    return false;
}

static bool is_consistent(struct hb_stripe_head *sh) {
    struct hb_findings found;
    return correct(sh, hb_stripe_shards(sh), HB_DETECT, &found);
}

/* With losses in several groups, one error can be past the bounds within which the library is sure
 * to blame the right member. */
static bool may_blame_the_wrong_member(struct hb_stripe_head *sh) {
    struct hb_findings found;
    correct(sh, hb_stripe_shards(sh), HB_LOCATE, &found);
    HB_EACH(slot, found.corrected) {
        if (has_twin(sh, (uint32_t)slot)) return true;
    }
    return false;
}

bool hb_check_global(struct hb_stripe_head *sh) {
    if (sh->have != sh->layout->all) {
        if (is_consistent(sh)) return true;
        if (may_blame_the_wrong_member(sh)) return false;
    }
    struct hb_findings found;
    bool ok = correct(sh, hb_stripe_shards(sh), HB_CORRECT, &found);
    /* Refused blocks are as they came, so the others are worth writing back even on failure. */
    accept(sh, found.corrected, found.outcomes);
    return ok;
}

/* Makes one block of each strip consistent: by a confirmed correction of one member, or else by
 * taking the data as it stands. Returns false if neither can be done, for want of a data member.
 *
 * A tear is part of a codeword, not random damage, and can look just like errors in several other
 * members, with every spare check agreeing. Mending those would spoil data that nobody wrote. */
static bool resync_block(struct hb_stripe_head *sh, uint32_t column, bool *encoded) {
    uint8_t *buffers[HB_MAX_MEMBERS];
    HB_EACH(slot, sh->layout->all) {
        buffers[slot] = sh->shards[slot] + column;
    }
    struct hb_shards block = {sh->request->channel, &sh->placement, buffers,
                              sh->layout->block_size};

    struct hb_findings found;
    if (correct(sh, block, HB_LOCATE, &found) && found.is_confirmed &&
        hb_count(found.corrected) <= 1 && correct(sh, block, HB_CORRECT, &found)) {
        accept(sh, found.corrected, found.outcomes);
        return true;
    }
    if (sh->placement.data & ~sh->have) return false;
    *encoded = true;
    return hb_shards_encode(block);
}

bool hb_check_resync(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    if (is_consistent(sh)) return true;

    bool encoded = false;
    for (uint32_t column = 0; column < sh->len; column += layout->block_size)
        sh->torn |= !resync_block(sh, column, &encoded);
    if (encoded) {
        sh->repaired |= sh->placement.parity & sh->have;
        hb_increment(&sh->members->stats.parity_rewrites);
    }
    return !sh->torn || !(sh->wanted & ~sh->have);
}
