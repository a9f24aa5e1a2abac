/* Which stripes a member may have missed while it was offline. Any thread may call these, unless
 * it is said otherwise. holdings.h stores the log.
 *
 * A clock rises with each flush. Each region of stripes has the time at which a write to it last
 * ended, and each member the time of its last flush. So a member lacks only regions from its time
 * on, even if it has also lost its cache. */
#ifndef HB_DIRTY_LOG_H
#define HB_DIRTY_LOG_H

#include <stdatomic.h>

#include "base/set.h"
#include "format/bitmap.h"

/* A time of 0 is before every write, so a member with only such times lacks everything. */
struct hb_member_times {
    _Atomic uint64_t flushed_at;             /* as a current member */
    _Atomic uint64_t rebuilt_at, rebuilt_to; /* as a rebuilding one, for the stripes below this */
};

struct hb_dirty_log {
    _Atomic uint64_t clock;
    struct hb_member_times members[HB_MAX_MEMBERS];
    _Atomic uint64_t *written;
    _Atomic uint64_t quiet_from; /* the time after that of the last write to any region */
    uint32_t region_shift;

    /* The bitmap's regions, which are larger, that were written since it was last stored. */
    _Atomic uint8_t recent[sizeof(struct hb_bitmap)];
    uint32_t bitmap_shift;
};

int hb_dirty_log_init(struct hb_dirty_log *dirty_log, uint64_t stripe_count);
void hb_dirty_log_fini(struct hb_dirty_log *dirty_log);

/* The time of a flush that is about to start. */
static inline uint64_t hb_dirty_log_tick(struct hb_dirty_log *dirty_log) {
    return atomic_fetch_add(&dirty_log->clock, 1) + 1;
}

/* Call once the write has ended, well or not, with its columns still locked. */
void hb_dirty_log_note_write(struct hb_dirty_log *dirty_log, uint64_t stripe);

/* Notes a good flush of a member that was current when it began. */
static inline void hb_dirty_log_note_flush(struct hb_dirty_log *dirty_log, uint32_t slot,
                                           uint64_t time) {
    atomic_store(&dirty_log->members[slot].flushed_at, time);
}

/* Notes one of a member that had the stripes below `end` then. Call on the home channel. */
void hb_dirty_log_note_rebuilt(struct hb_dirty_log *dirty_log, uint32_t slot, uint64_t end,
                               uint64_t time);

/* Has a member lack everything. It must not be in use. */
void hb_dirty_log_forget(struct hb_dirty_log *dirty_log, uint32_t slot);

/* Returns the time up to which the member has every write to this stripe, and to those before it.
 */
uint64_t hb_dirty_log_right_at(struct hb_dirty_log *dirty_log, uint32_t slot, uint64_t stripe);

static inline bool hb_dirty_log_written_since(struct hb_dirty_log *dirty_log, uint64_t stripe,
                                              uint64_t time) {
    return atomic_load(&dirty_log->written[stripe >> dirty_log->region_shift]) >= time;
}

static inline bool hb_dirty_log_lacks_nothing(struct hb_dirty_log *dirty_log, uint32_t slot) {
    return atomic_load(&dirty_log->members[slot].flushed_at) >= atomic_load(&dirty_log->quiet_from);
}

static inline bool hb_dirty_log_lacks(struct hb_dirty_log *dirty_log, uint32_t slot,
                                      uint64_t stripe) {
    return hb_dirty_log_written_since(dirty_log, stripe,
                                      hb_dirty_log_right_at(dirty_log, slot, stripe));
}

/* These get and set the time of the last write to the stripes from `first` to before `end`. */
uint64_t hb_dirty_log_last_write(struct hb_dirty_log *dirty_log, uint64_t first, uint64_t end);
void hb_dirty_log_set_written(struct hb_dirty_log *dirty_log, uint64_t first, uint64_t end,
                              uint64_t time);

bool hb_dirty_log_meets_recent(struct hb_dirty_log *dirty_log, const struct hb_bitmap *regions);
void hb_dirty_log_forget_recent(struct hb_dirty_log *dirty_log);

#endif
