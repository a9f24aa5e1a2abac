/* Which stripes a member may have missed while it was offline. Any thread may call these.
 *
 * A clock rises with each flush. Each region of stripes has the time at which a write to it last
 * ended, and each member the time of its last flush as a current member. So a member lacks only
 * regions from its time on, even if it has also lost its cache. None of this is stored. */
#ifndef HB_DIRTY_LOG_H
#define HB_DIRTY_LOG_H

#include <stdatomic.h>
#include <stdbool.h>

#include "base/set.h"

struct hb_dirty_log {
    _Atomic uint64_t clock;
    _Atomic uint64_t flushed[HB_MAX_MEMBERS]; /* 0 for a member that lacks everything */
    _Atomic uint64_t *written;
    _Atomic uint64_t quiet_from; /* the time after that of the last write to any region */
    uint32_t region_shift;
};

int hb_dirty_log_init(struct hb_dirty_log *dirty_log, uint64_t stripe_count);
void hb_dirty_log_fini(struct hb_dirty_log *dirty_log);

/* The time of a flush that is about to start. */
static inline uint64_t hb_dirty_log_tick(struct hb_dirty_log *dirty_log) {
    return atomic_fetch_add(&dirty_log->clock, 1) + 1;
}

/* Call once the write has ended, well or not, with the stripe still locked. */
void hb_dirty_log_note_write(struct hb_dirty_log *dirty_log, uint64_t stripe);

static inline bool hb_dirty_log_written_since(struct hb_dirty_log *dirty_log, uint64_t stripe,
                                              uint64_t time) {
    return atomic_load(&dirty_log->written[stripe >> dirty_log->region_shift]) >= time;
}

static inline bool hb_dirty_log_lacks_nothing(struct hb_dirty_log *dirty_log, uint32_t slot) {
    return atomic_load(&dirty_log->flushed[slot]) >= atomic_load(&dirty_log->quiet_from);
}

static inline bool hb_dirty_log_lacks(struct hb_dirty_log *dirty_log, uint32_t slot,
                                      uint64_t stripe) {
    return hb_dirty_log_written_since(dirty_log, stripe, atomic_load(&dirty_log->flushed[slot]));
}

#endif
