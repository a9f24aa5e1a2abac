#include "stripe/band.h"

#include <string.h>

#include "base/iov.h"

/* Returns where the band of a data member's strip lies in the stripe's data. */
static uint32_t position(const struct hb_stripe_head *sh, uint32_t slot) {
    uint32_t shard = hb_placement_shard(&sh->placement, slot);
    return hb_count(sh->layout->data & hb_first(shard)) * sh->layout->strip_size + sh->column;
}

static void find_touched(struct hb_stripe_head *sh) {
    const struct hb_span span = sh->request->span;
    const uint32_t strip_size = sh->layout->strip_size, end = span.start + span.len;
    sh->touched = sh->covered = 0;
    for (uint32_t strip = span.start / strip_size; strip * strip_size < end; strip++) {
        hb_set member = hb_one(hb_layout_data_slot(sh->layout, sh->request->stripe, strip));
        uint32_t at = strip * strip_size + sh->column;
        if (at < end && span.start < at + sh->len) sh->touched |= member;
        if (span.start <= at && at + sh->len <= end) sh->covered |= member;
    }
}

bool hb_band_next(struct hb_stripe_head *sh, uint32_t longest) {
    const struct hb_span span = sh->request->span;
    const uint32_t strip_size = sh->layout->strip_size;
    bool is_cut = sh->request->kind == HB_READ || span.len < strip_size;
    uint32_t first = is_cut ? span.start % strip_size : 0;
    uint32_t last = is_cut ? (span.start + span.len) % strip_size : 0;

    for (uint32_t column = sh->column + sh->len; column < strip_size; column += sh->len) {
        uint32_t end = first > column ? first : strip_size;
        if (last > column && last < end) end = last;
        sh->column = column;
        sh->len = end - column < longest ? end - column : longest;
        find_touched(sh);
        if (!sh->touched) continue;
        hb_stripe_set_band(sh, column, sh->len);
        return true;
    }
    return false;
}

void hb_band_hand_over(struct hb_stripe_head *sh, hb_set members) {
    const struct hb_request *request = sh->request;
    HB_EACH(slot, members) {
        hb_iov_scatter(request->iov, request->iov_offset + (position(sh, slot) - request->start),
                       sh->shards[slot], sh->len);
    }
}

void hb_band_overlay(const struct hb_stripe_head *sh, uint32_t slot, uint8_t *shard) {
    const uint32_t at = position(sh, slot);
    for (const struct hb_request *write = sh->request; write; write = write->next_merged) {
        uint32_t from = write->start > at ? write->start : at, to = write->start + write->len;
        if (to > at + sh->len) to = at + sh->len;
        if (from >= to) continue;
        if (hb_request_writes_zeros(write))
            memset(shard + (from - at), 0, to - from);
        else
            hb_iov_gather(shard + (from - at), write->iov,
                          write->iov_offset + (from - write->start), to - from);
    }
}
