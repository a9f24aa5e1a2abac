#include "member/dirty_log.h"

#include <errno.h>
#include <stdlib.h>

#include "base/counter.h"

#define MOST_REGIONS 65536u

_Static_assert(MOST_REGIONS >= HB_BITMAP_REGIONS, "a region lies within one of the bitmap's");

int hb_dirty_log_init(struct hb_dirty_log *dirty_log, uint64_t stripe_count) {
    dirty_log->region_shift = hb_region_shift(stripe_count, MOST_REGIONS);
    dirty_log->bitmap_shift = hb_region_shift(stripe_count, HB_BITMAP_REGIONS);
    dirty_log->written =
        calloc(((stripe_count - 1) >> dirty_log->region_shift) + 1, sizeof *dirty_log->written);
    return dirty_log->written ? 0 : -ENOMEM;
}

void hb_dirty_log_fini(struct hb_dirty_log *dirty_log) { free(dirty_log->written); }

void hb_dirty_log_note_write(struct hb_dirty_log *dirty_log, uint64_t stripe) {
    uint64_t now = atomic_load(&dirty_log->clock);
    hb_raise(&dirty_log->written[stripe >> dirty_log->region_shift], now);
    hb_raise(&dirty_log->quiet_from, now + 1);

    uint64_t region = stripe >> dirty_log->bitmap_shift;
    uint8_t bit = (uint8_t)(1 << region % 8);
    if (!(atomic_load(&dirty_log->recent[region / 8]) & bit))
        atomic_fetch_or(&dirty_log->recent[region / 8], bit);
}

/* Both numbers only rise, so a reader that gets one old and one new is told nothing false. A second
 * rebuild leaves them as they are until it has come as far as the first. */
void hb_dirty_log_note_rebuilt(struct hb_dirty_log *dirty_log, uint32_t slot, uint64_t end,
                               uint64_t time) {
    struct hb_member_times *times = &dirty_log->members[slot];
    if (end < atomic_load(&times->rebuilt_to) || time < atomic_load(&times->rebuilt_at)) return;
    atomic_store(&times->rebuilt_at, time);
    atomic_store(&times->rebuilt_to, end);
}

void hb_dirty_log_forget(struct hb_dirty_log *dirty_log, uint32_t slot) {
    struct hb_member_times *times = &dirty_log->members[slot];
    atomic_store(&times->flushed_at, 0);
    atomic_store(&times->rebuilt_to, 0);
    atomic_store(&times->rebuilt_at, 0);
}

uint64_t hb_dirty_log_right_at(struct hb_dirty_log *dirty_log, uint32_t slot, uint64_t stripe) {
    struct hb_member_times *times = &dirty_log->members[slot];
    uint64_t flushed_at = atomic_load(&times->flushed_at);
    uint64_t rebuilt_at =
        stripe < atomic_load(&times->rebuilt_to) ? atomic_load(&times->rebuilt_at) : 0;
    return flushed_at > rebuilt_at ? flushed_at : rebuilt_at;
}

uint64_t hb_dirty_log_last_write(struct hb_dirty_log *dirty_log, uint64_t first, uint64_t end) {
    uint64_t last = 0;
    for (; first < end; first += (uint64_t)1 << dirty_log->region_shift) {
        uint64_t time = atomic_load(&dirty_log->written[first >> dirty_log->region_shift]);
        if (time > last) last = time;
    }
    return last;
}

void hb_dirty_log_set_written(struct hb_dirty_log *dirty_log, uint64_t first, uint64_t end,
                              uint64_t time) {
    for (; first < end; first += (uint64_t)1 << dirty_log->region_shift)
        atomic_store(&dirty_log->written[first >> dirty_log->region_shift], time);
}

bool hb_dirty_log_meets_recent(struct hb_dirty_log *dirty_log, const struct hb_bitmap *regions) {
    for (size_t i = 0; i < sizeof regions->bytes; i++)
        if (atomic_load(&dirty_log->recent[i]) & regions->bytes[i]) return true;
    return false;
}

void hb_dirty_log_forget_recent(struct hb_dirty_log *dirty_log) {
    for (size_t i = 0; i < sizeof(struct hb_bitmap); i++)
        if (atomic_load(&dirty_log->recent[i])) atomic_store(&dirty_log->recent[i], 0);
}
