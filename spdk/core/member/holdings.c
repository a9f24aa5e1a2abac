#include "member/holdings.h"

/* A crash costs a rebuild at most this much of its work. */
#define CHECKPOINT_INTERVAL (2 * HB_SECOND)

/* The dirty log's times for what happened before the start. */
enum { BEFORE_THE_STOP = 1, AT_THE_STOP = 2 };

static uint32_t regions_below(const struct hb_superblock *sb, uint64_t stripe) {
    return hb_bitmap_regions_below(sb->stripe_count, stripe);
}

static uint64_t first_stripe(const struct hb_superblock *sb, uint32_t region) {
    uint64_t stripe = (uint64_t)region << hb_region_shift(sb->stripe_count, HB_BITMAP_REGIONS);
    return stripe < sb->stripe_count ? stripe : sb->stripe_count;
}

static void measure(struct hb_members *members, struct hb_superblock *sb, uint32_t slot,
                    uint64_t flush_time) {
    const struct hb_member_times *times = &members->dirty_log.members[slot];
    struct hb_holding *holding = &sb->holdings[slot];
    uint32_t rebuilt = regions_below(sb, atomic_load(&times->rebuilt_to));
    /* Only then has it had every write to those regions since the rebuild passed them. */
    bool is_in_step =
        sb->rebuilding & hb_one(slot) && atomic_load(&times->rebuilt_at) >= flush_time;
    holding->rebuilt = is_in_step ? (uint16_t)rebuilt : 0;
    holding->tracked =
        (uint16_t)(atomic_load(&times->flushed_at) ? regions_below(sb, sb->stripe_count) : rebuilt);
}

void hb_holdings_store(struct hb_holdings *holdings, struct hb_members *members,
                       struct hb_superblock *sb, uint64_t flush_time) {
    struct hb_dirty_log *dirty_log = &members->dirty_log;
    *holdings = (struct hb_holdings){.stored_at = hb_host_now()};
    sb->bitmap = (struct hb_bitmap){0};
    HB_EACH(slot, atomic_load(&members->slots)) {
        struct hb_holding *holding = &sb->holdings[slot];
        if (holding->generation) measure(members, sb, (uint32_t)slot, flush_time);
        if (holding->tracked) holdings->tracked |= hb_one(slot);
        if (holding->rebuilt) holdings->rebuilding |= hb_one(slot);
    }

    /* This comes first, so that a write which the loop misses is among the recent ones. */
    hb_dirty_log_forget_recent(dirty_log);
    uint32_t regions = holdings->tracked ? regions_below(sb, sb->stripe_count) : 0;
    for (uint32_t region = 0; region < regions; region++) {
        uint64_t end = first_stripe(sb, region + 1);
        uint64_t written_at = hb_dirty_log_last_write(dirty_log, first_stripe(sb, region), end);
        bool is_relied_on = false, is_dirty = false;
        HB_EACH(slot, holdings->tracked) {
            if (region < sb->holdings[slot].rebuilt || region >= sb->holdings[slot].tracked)
                continue;
            is_relied_on = true;
            is_dirty |= written_at >= hb_dirty_log_right_at(dirty_log, (uint32_t)slot, end - 1);
        }
        if (is_relied_on) hb_bitmap_add(is_dirty ? &sb->bitmap : &holdings->watched, region);
    }
}

bool hb_holdings_are_true(const struct hb_holdings *holdings, struct hb_members *members) {
    return !holdings->tracked ||
           (!(holdings->rebuilding & ~atomic_load(&members->online)) &&
            !hb_dirty_log_meets_recent(&members->dirty_log, &holdings->watched));
}

bool hb_holdings_want_update(const struct hb_holdings *holdings, struct hb_members *members,
                             const struct hb_superblock *sb) {
    HB_EACH(slot, atomic_load(&members->faulty)) {
        if (sb->holdings[slot].generation) return true;
    }
    bool is_time = hb_host_now() >= holdings->stored_at + CHECKPOINT_INTERVAL;
    HB_EACH(slot, is_time ? sb->rebuilding : 0) {
        uint64_t offset = atomic_load(&members->rebuild_offset[slot]);
        if (offset >= atomic_load(&members->dirty_log.members[slot].rebuilt_to) &&
            regions_below(sb, offset) > sb->holdings[slot].rebuilt)
            return true;
    }
    return false;
}

void hb_holdings_load(struct hb_dirty_log *dirty_log, const struct hb_superblock *sb,
                      hb_set current, hb_set others) {
    uint32_t regions = regions_below(sb, sb->stripe_count);
    atomic_store(&dirty_log->clock, AT_THE_STOP);
    for (uint32_t region = 0; region < regions; region++)
        if (hb_bitmap_has(&sb->bitmap, region))
            hb_dirty_log_set_written(dirty_log, first_stripe(sb, region),
                                     first_stripe(sb, region + 1), BEFORE_THE_STOP);

    HB_EACH(slot, current) {
        hb_dirty_log_note_flush(dirty_log, (uint32_t)slot, AT_THE_STOP);
    }
    HB_EACH(slot, others) {
        const struct hb_holding *holding = &sb->holdings[slot];
        if (holding->tracked == regions)
            hb_dirty_log_note_flush(dirty_log, (uint32_t)slot, BEFORE_THE_STOP);
        if (holding->rebuilt)
            hb_dirty_log_note_rebuilt(dirty_log, (uint32_t)slot, first_stripe(sb, holding->rebuilt),
                                      AT_THE_STOP);
        else if (holding->tracked < regions)
            hb_dirty_log_note_rebuilt(dirty_log, (uint32_t)slot, first_stripe(sb, holding->tracked),
                                      BEFORE_THE_STOP);
    }
}
