/* A salvage goes block by block, because damage to one block says nothing about the others. */
#include "stripe/salvage.h"

#include <inttypes.h>
#include <string.h>

#include "stripe/load.h"
#include "stripe/store.h"
#include "stripe/stripes.h"

bool hb_salvage_must_wait(struct hb_stripes *stripes) {
    return hb_members_may_return(stripes->members) ||
           hb_metadata_absent_in_sync(stripes->metadata) ||
           !hb_layout_survives(stripes->layout, hb_members_current(stripes->members));
}

static bool group_is_consistent(struct hb_stripe_head *sh, uint32_t index, const uint8_t *states) {
    const struct hb_layout *layout = sh->layout;
    const struct hb_group *group = &layout->groups[index];
    hierec_correct_options detect = HIEREC_CORRECT_OPTIONS_INIT;
    hierec_report report = HIEREC_REPORT_INIT;
    detect.max_errors = 0;
    detect.workspace = sh->request->channel->workspace;
    return hierec_correct_local(layout->code, index, sh->shards + group->first, group->count,
                                sh->len, states + group->first, &detect, &report) == HIEREC_OK &&
           report.spare_checks > 0;
}

/* The members that have been read and that no check speaks against. */
static hb_set trusted_members(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    uint8_t states[HB_MAX_MEMBERS];
    /* In a torn block each data member has its old or its new bytes, and the parity is worthless.
     */
    if (sh->torn) return sh->have & layout->data;
    hb_states(layout->member_count, sh->have, 0, states);
    if (hierec_verify(layout->code, (const uint8_t *const *)sh->shards, layout->member_count,
                      sh->len, states) != HIEREC_ERR_CORRUPT)
        return sh->have;

    hb_set sound = 0;
    for (uint32_t index = 0; index < layout->group_count; index++)
        if (group_is_consistent(sh, index, states)) sound |= layout->groups[index].members;
    /* If only the checks between groups fail, any group may be the wrong one. */
    return sound == layout->all ? 0 : sound & sh->have;
}

/* Fills in the data that is missing, with zeros where it is lost. Returns the data that is lost. */
static hb_set complete_data(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    hb_set trusted = trusted_members(sh), lost = 0;
    HB_EACH(slot, layout->data & ~trusted) {
        bool is_missing = !(sh->have & hb_one(slot));
        const struct hb_plan *plan =
            is_missing ? hb_channel_plan(sh->request->channel, trusted, hb_one(slot)) : NULL;
        if (plan &&
            hierec_plan_run(plan->plan, sh->shards, layout->member_count, sh->len) == HIEREC_OK)
            continue;
        if (is_missing) memset(sh->shards[slot], 0, sh->len);
        lost |= hb_one(slot);
    }
    return lost;
}

static bool list_as_bad(struct hb_stripe_head *sh, hb_set lost) {
    const struct hb_layout *layout = sh->layout;
    uint64_t blocks[HB_MAX_MEMBERS], start = sh->request->stripe * layout->stripe_size + sh->column;
    uint32_t count = 0;
    for (uint64_t strip = 0; strip < layout->data_count; strip++)
        if (lost & hb_one(layout->data_slot[strip]))
            blocks[count++] = (start + strip * layout->strip_size) / layout->block_size;
    return hb_bad_blocks_add(&sh->stripes->metadata->bad_blocks, blocks, count);
}

static void end(struct hb_stripe_head *sh, bool ok) {
    if (sh->salvage.has_lost_blocks)
        hb_host_log(sh->members->name, "stripe %" PRIu64 " has bad blocks", sh->request->stripe);
    hb_stripe_set_band(sh, sh->salvage.column, sh->salvage.len);
    sh->stored = ok;
    sh->salvage.then(sh);
}

static void block_loaded(void *arg);

static void load_block(struct hb_stripe_head *sh, uint32_t column) {
    if (column == sh->salvage.column + sh->salvage.len) {
        end(sh, true);
        return;
    }
    hb_stripe_set_band(sh, column, sh->layout->block_size);
    sh->salvage.member_changes = atomic_load(&sh->members->changes);
    hb_load_all(sh, sh->layout->data, block_loaded);
}

static void block_stored(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->stored)
        load_block(sh, sh->column + sh->len);
    else
        end(sh, false);
}

/* The zeros that replace lost data are written only after the superblocks list them as bad. */
static void listed(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        end(request->sh, false);
    else
        hb_store(request->sh, request->sh->salvage.changed, HB_ENTRY_SHARD, block_stored);
}

static void block_loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    const struct hb_layout *layout = sh->layout;
    if (sh->loaded && !sh->torn) {
        load_block(sh, sh->column + sh->len);
        return;
    }
    hb_set lost = complete_data(sh);
    /* A member that left and came back during the load may have been missed by it. */
    if (hb_salvage_must_wait(sh->stripes) ||
        sh->salvage.member_changes != atomic_load(&sh->members->changes) ||
        hierec_encode(layout->code, sh->shards, layout->member_count, sh->len) != HIEREC_OK ||
        !list_as_bad(sh, lost)) {
        end(sh, false);
        return;
    }
    sh->salvage.has_lost_blocks |= lost != 0;
    sh->salvage.changed = layout->parity | (layout->data & ~sh->have);
    hb_request_commit_metadata(sh->request, listed);
}

void hb_salvage(struct hb_stripe_head *sh, hb_step *then) {
    sh->salvage.column = sh->column;
    sh->salvage.len = sh->len;
    sh->salvage.was_tried = true;
    sh->salvage.has_lost_blocks = false;
    sh->salvage.then = then;
    if (sh->stripes->metadata->format < 2 || hb_salvage_must_wait(sh->stripes))
        end(sh, false);
    else
        load_block(sh, sh->column);
}
