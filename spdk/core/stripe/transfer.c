/* Reads, writes and flushes through a stripe buffer.
 *
 * A request that starts or ends inside a strip is cut into at most three bands, so that in each
 * band it covers the same bytes of every strip that it touches. A write is cut further
 * where a band would not fit the journal. */
#include "stripe/transfer.h"

#include <string.h>

#include "base/iov.h"
#include "stripe/load.h"
#include "stripe/offload.h"
#include "stripe/salvage.h"
#include "stripe/store.h"
#include "stripe/stripes.h"

/* Where the band of a stripe's nth data strip lies in the request's data. */
static uint32_t position(const struct hb_stripe_head *sh, uint32_t strip) {
    return strip * sh->layout->strip_size + sh->column - sh->request->start;
}

/* Moves to the next band that the request touches, if there is one. */
static bool next_band(struct hb_stripe_head *sh, uint32_t longest) {
    const struct hb_layout *layout = sh->layout;
    const struct hb_request *request = sh->request;
    uint32_t first = request->start % layout->strip_size;
    uint32_t last = (request->start + request->len) % layout->strip_size;

    for (sh->touched = 0; !sh->touched;) {
        uint32_t column = sh->column + sh->len, end = layout->strip_size;
        if (column == end) return false;
        if (first > column) end = first;
        if (last > column && last < end) end = last;
        hb_stripe_set_band(sh, column, end - column < longest ? end - column : longest);
        /* A position before the request's start wraps round, and so is out of range too. */
        for (uint32_t strip = 0; strip < layout->data_count; strip++)
            if (position(sh, strip) < request->len) sh->touched |= hb_one(layout->data_slot[strip]);
    }
    return true;
}

static uint32_t position_of_member(const struct hb_stripe_head *sh, uint32_t slot) {
    return position(sh, hb_count(sh->layout->data & (hb_one(slot) - 1)));
}

static void hand_over(struct hb_stripe_head *sh, hb_set members) {
    HB_EACH(slot, members) {
        hb_iov_scatter(sh->request->iov, position_of_member(sh, slot), sh->shards[slot], sh->len);
    }
}

static void read_loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (!sh->loaded) {
        hb_stripe_finish(sh, false);
        return;
    }
    hand_over(sh, sh->wanted);
    hb_run_read(sh);
}

static void read_offloaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_set rest = sh->touched & ~sh->offloaded;
    hand_over(sh, sh->offloaded);
    if (rest)
        hb_load(sh, rest, rest, read_loaded);
    else
        hb_run_read(sh);
}

void hb_run_read(struct hb_stripe_head *sh) {
    if (hb_request_meets_bad_blocks(sh->request) || hb_stripes_are_recovering(sh->stripes))
        hb_stripe_finish(sh, false);
    else if (next_band(sh, UINT32_MAX))
        hb_offload_read(sh, sh->touched, read_offloaded);
    else
        hb_stripe_finish(sh, true);
}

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

/* The update that takes blocks off the list flushes their new contents first. */
static void end_write(struct hb_stripe_head *sh) {
    if (!hb_request_meets_bad_blocks(sh->request))
        acknowledge_when_recorded(sh);
    else if (hb_bad_blocks_cure(&sh->stripes->metadata->bad_blocks, hb_request_blocks(sh->request)))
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

static void store(struct hb_stripe_head *sh, bool computed) {
    if (computed)
        hb_store(sh, sh->touched | sh->layout->parity, HB_ENTRY_SHARD, band_stored);
    else
        hb_stripe_finish(sh, false);
}

static void take_new_data(const struct hb_stripe_head *sh, uint32_t slot, uint8_t *to) {
    if (hb_request_writes_zeros(sh->request))
        memset(to, 0, sh->len);
    else
        hb_iov_gather(to, sh->request->iov, position_of_member(sh, slot), sh->len);
}

static void encode_band(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    HB_EACH(slot, sh->touched) {
        take_new_data(sh, slot, sh->shards[slot]);
    }
    store(sh, hierec_encode(layout->code, sh->shards, layout->member_count, sh->len) == HIEREC_OK);
}

static void load_old_band(struct hb_stripe_head *sh);

static void salvaged(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->stored)
        load_old_band(sh);
    else
        hb_stripe_finish(sh, false);
}

static void update_band(void *arg) {
    struct hb_stripe_head *sh = arg;
    const struct hb_layout *layout = sh->layout;
    bool ok = sh->loaded;
    if (!ok && !sh->salvage.was_tried) {
        hb_salvage(sh, salvaged);
        return;
    }
    HB_EACH(slot, sh->touched) {
        uint8_t *old = sh->shards[slot], *new = sh->spare;
        take_new_data(sh, slot, new);
        ok = ok && hierec_update(layout->code, slot, old, new, sh->shards, layout->member_count,
                                 sh->len) == HIEREC_OK;
        sh->shards[slot] = new;
        sh->spare = old;
    }
    store(sh, ok);
}

/* Wrong old data would spread into all parity, so it is checked. Wrong old parity only stays as
 * wrong as it was. */
static void load_old_band(struct hb_stripe_head *sh) {
    hb_set parity = sh->layout->parity & hb_members_valid(sh->members, sh->request->stripe);
    hb_load(sh, sh->touched | parity, sh->touched, update_band);
}

void hb_run_write(struct hb_stripe_head *sh) {
    const struct hb_layout *layout = sh->layout;
    bool zeroes_stripe =
        hb_request_writes_zeros(sh->request) && sh->request->len == layout->stripe_size;
    sh->salvage.was_tried = false;
    if (!next_band(sh, zeroes_stripe ? UINT32_MAX : hb_journal_longest_band(&sh->stripes->journal)))
        end_write(sh);
    else if (zeroes_stripe)
        hb_store(sh, layout->all, HB_ENTRY_ZEROS, band_stored);
    else if (sh->touched == layout->data)
        encode_band(sh);
    else
        load_old_band(sh);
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
