/* A salvage goes block by block, because damage to one block says nothing about the others. */
#include "stripe/salvage.h"

#include <inttypes.h>
#include <string.h>

#include "stripe/load.h"
#include "stripe/new_group.h"
#include "stripe/store.h"
#include "stripe/stripes.h"

bool hb_salvage_must_wait(struct hb_stripes *stripes) {
    const struct hb_layout *layout = hb_stripes_layout(stripes);
    return hb_members_may_return(stripes->members) & layout->all ||
           hb_metadata_absent_in_sync(stripes->metadata) ||
           !hb_layout_survives(layout, hb_members_current(stripes->members));
}

/* The members that have been read and that no check speaks against. */
static hb_set trusted_members(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    /* In a torn block each data member has its old or its new bytes, and the parity is worthless.
     */
    if (sh->torn) return sh->have & sh->placement.data;
    if (!hb_shards_are_corrupt(hb_stripe_shards(sh), sh->have)) return sh->have;

    hb_set sound = 0;
    for (uint32_t index = 0; index < layout->group_count; index++)
        if (hb_shards_group_is_sound(hb_stripe_shards(sh), index, sh->have))
            sound |= layout->groups[index].members;
    /* If only the checks between groups fail, any group may be the wrong one. */
    return sound == layout->all ? 0 : sound & sh->have;
}

/* Fills in the data that is missing, with zeros where it is lost. Returns the data that is lost. */
static hb_set complete_data(struct hb_stripe_head *sh) {
    hb_set trusted = trusted_members(sh), lost = 0;
    HB_EACH(slot, sh->placement.data & ~trusted) {
        bool is_missing = !(sh->have & hb_one(slot));
        if (is_missing && hb_shards_reconstruct(hb_stripe_shards(sh), trusted, hb_one(slot)))
            continue;
        if (is_missing) memset(sh->shards[slot], 0, sh->len);
        lost |= hb_one(slot);
    }
    return lost;
}

static bool list_as_bad(struct hb_stripe_head *sh, hb_set lost) {
    const struct hb_layout *layout = sh->layout;
    uint64_t blocks[HB_MAX_MEMBERS], stripe = sh->request->stripe;
    uint32_t count = 0;
    for (uint32_t strip = 0; strip < layout->data_count; strip++)
        if (lost & hb_one(hb_layout_data_slot(layout, stripe, strip)))
            blocks[count++] =
                hb_layout_address(layout, stripe, strip * layout->strip_size + sh->column) /
                layout->block_size;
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
    hb_load_all(sh, sh->placement.data, block_loaded);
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
    if (sh->loaded && !sh->torn) {
        load_block(sh, sh->column + sh->len);
        return;
    }
    hb_set lost = complete_data(sh);
    /* A member that left and came back during the load may have been missed by it. So may
     * one of a group that has been added since the stripe head was taken. */
    if (hb_salvage_must_wait(sh->stripes) ||
        sh->salvage.member_changes != atomic_load(&sh->members->changes) ||
        sh->layout != hb_stripes_layout(sh->stripes) || !hb_shards_encode(hb_stripe_shards(sh)) ||
        !hb_new_group_encode(sh) || !list_as_bad(sh, lost)) {
        end(sh, false);
        return;
    }
    sh->salvage.has_lost_blocks |= lost != 0;
    sh->salvage.changed =
        sh->placement.parity | hb_new_group_parity(sh) | (sh->placement.data & ~sh->have);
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
