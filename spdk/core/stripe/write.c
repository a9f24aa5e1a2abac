/* A band's new parity comes from one of md's two methods. A read-modify-write reads the old data
 * and parity, and adds the change. A reconstruct-write reads the data that stays, and encodes. */
#include "stripe/write.h"

#include <string.h>

#include "stripe/band.h"
#include "stripe/load.h"
#include "stripe/new_group.h"
#include "stripe/salvage.h"
#include "stripe/store.h"
#include "stripe/stripes.h"

static void acknowledge(void *arg) {
    struct hb_request *request = arg;
    struct hb_stripes *stripes = request->sh->stripes;
    if (!request->wait.failed && !stripes->journal.label.is_on) {
        if (request->kind == HB_FLUSH)
            hb_raise(&stripes->flushed_writes, request->sh->writes_covered);
        else
            hb_increment(&stripes->acknowledged_writes);
    }
    hb_stripe_finish(request->sh, !request->wait.failed);
}

/* A member that missed the change must be recorded as lost before the caller hears of success. */
static void acknowledge_when_recorded(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_request_await_metadata(sh->request, acknowledge);
}

static struct hb_extent blocks_of_span(const struct hb_request *request) {
    uint64_t offset = request->offset - (request->start - request->span.start);
    return hb_layout_blocks(request->sh->layout, offset, request->span.len);
}

/* The update that takes blocks off the list flushes their new contents first. */
static void end_write(struct hb_stripe_head *sh) {
    struct hb_bad_blocks *bad_blocks = &sh->stripes->metadata->bad_blocks;
    if (!hb_bad_blocks_meet(bad_blocks, blocks_of_span(sh->request)))
        acknowledge_when_recorded(sh);
    else if (hb_bad_blocks_cure(bad_blocks, blocks_of_span(sh->request)))
        hb_request_commit_metadata(sh->request, acknowledge);
    else
        hb_stripe_finish(sh, false);
}

static void band_stored(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->stored)
        hb_run_write(sh);
    else
        hb_stripe_finish(sh, false);
}

/* Returns the parity that depends on the data which is written. */
static hb_set changed_parity(const struct hb_stripe_head *sh) {
    return (hb_layout_groups_of(sh->layout, sh->touched) | sh->layout->coupled) &
           sh->placement.parity;
}

/* Returns the data that this parity depends on, and that the write does not replace. */
static hb_set kept_data(const struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    hb_set groups = layout->coupled ? layout->all : hb_layout_groups_of(layout, sh->touched);
    return groups & sh->placement.data & ~sh->covered;
}

static bool changes_new_group(const struct hb_stripe_head *sh) {
    return sh->grown &&
           hb_new_group_parity(sh) & hb_members_valid(sh->members, sh->request->stripe);
}

static void store(struct hb_stripe_head *sh, bool computed) {
    if (computed)
        hb_store(sh, sh->touched | changed_parity(sh) | hb_new_group_parity(sh), HB_ENTRY_SHARD,
                 band_stored);
    else
        hb_stripe_finish(sh, false);
}

static void write_band(struct hb_stripe_head *sh);

static void salvaged(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->stored)
        write_band(sh);
    else
        hb_stripe_finish(sh, false);
}

static void load_failed(struct hb_stripe_head *sh) {
    if (sh->salvage.was_tried)
        hb_stripe_finish(sh, false);
    else
        hb_salvage(sh, salvaged);
}

static void encode_band(struct hb_stripe_head *sh) {
    HB_EACH(slot, sh->touched) {
        hb_band_overlay(sh, (uint32_t)slot, sh->shards[slot]);
    }
    store(sh, hb_shards_encode(hb_stripe_shards(sh)) &&
                  (!changes_new_group(sh) || hb_new_group_encode(sh)));
}

static void update_band(struct hb_stripe_head *sh) {
    bool ok = true;
    HB_EACH(slot, sh->touched) {
        uint8_t *old = sh->shards[slot], *new = sh->spare;
        if (!(sh->covered & hb_one(slot))) memcpy(new, old, sh->len);
        hb_band_overlay(sh, (uint32_t)slot, new);
        ok = ok && hb_shards_update(hb_stripe_shards(sh), (uint32_t)slot, old, new);
        sh->shards[slot] = new;
        sh->spare = old;
    }
    store(sh, ok);
}

static void kept_data_loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    (sh->loaded ? encode_band : load_failed)(sh);
}

static void old_band_loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    (sh->loaded ? update_band : load_failed)(sh);
}

/* Wrong data would spread into all parity, so it is checked, and the method is chosen that reads
 * less of it. Wrong old parity only stays as wrong as it was. The members of a new group are never
 * read, so their parity is always reconstructed. */
static void write_band(struct hb_stripe_head *sh) {
    bool must_reconstruct = changes_new_group(sh);
    hb_set valid = hb_members_valid(sh->members, sh->request->stripe);
    hb_set kept = must_reconstruct ? sh->placement.data & ~sh->covered : kept_data(sh);
    if (!kept)
        encode_band(sh);
    else if (must_reconstruct || (hb_count(kept) <= hb_count(sh->touched) && !(kept & ~valid)))
        hb_load(sh, kept, kept, kept_data_loaded);
    else
        hb_load(sh, sh->touched | (changed_parity(sh) & valid), sh->touched, old_band_loaded);
}

void hb_run_write(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    const struct hb_journal *journal = &sh->stripes->journal;
    bool zeroes_stripe =
        hb_request_writes_zeros(sh->request) && sh->request->len == layout->stripe_size;
    sh->salvage.was_tried = false;
    if (!hb_band_next(sh, zeroes_stripe ? UINT32_MAX : hb_journal_longest_band(journal))) {
        end_write(sh);
        return;
    }
    if (journal->label.is_on) hb_shared_flush_expect(sh);
    if (zeroes_stripe)
        hb_store(sh, hb_stripe_slots(sh), HB_ENTRY_ZEROS, band_stored);
    else
        write_band(sh);
}

void hb_run_flush(struct hb_stripe_head *sh) {
    if (atomic_exchange(&sh->stripes->may_have_lost_writes, false)) {
        sh->request->retry = NULL;
        hb_stripe_finish(sh, false);
        return;
    }
    sh->writes_covered = atomic_load(&sh->stripes->acknowledged_writes);
    hb_fanout_run(&sh->fanout, atomic_load(&sh->members->online), HB_IO_FLUSH, 0, 0,
                  acknowledge_when_recorded, sh);
}
