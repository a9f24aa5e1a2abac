/* Which stripes a member may have missed while it was away. Any thread may call these.
 *
 * A clock rises with each flush. Each region of stripes has the time at which a write to it last
 * ended, and each member the time of its last flush as a current member. So a member lacks only
 * regions from its time on, even if it has also lost its cache. None of this is stored. */
#ifndef HB_HISTORY_H
#define HB_HISTORY_H

#include <stdatomic.h>
#include <stdbool.h>

#include "set.h"

struct hb_history {
    _Atomic uint64_t clock;
    _Atomic uint64_t flushed[HB_MAX_MEMBERS]; /* 0 for a member that lacks everything */
    _Atomic uint64_t *written;
    uint32_t region_shift;
};

int hb_history_init(struct hb_history *history, uint64_t stripe_count);
void hb_history_fini(struct hb_history *history);

/* The time of a flush that is about to start. */
static inline uint64_t hb_history_tick(struct hb_history *history) {
    return atomic_fetch_add(&history->clock, 1) + 1;
}

/* Call once the write has ended, well or not, with the stripe still locked. */
void hb_history_note_write(struct hb_history *history, uint64_t stripe);

static inline bool hb_history_written_since(struct hb_history *history, uint64_t stripe,
                                            uint64_t time) {
    return atomic_load(&history->written[stripe >> history->region_shift]) >= time;
}

static inline bool hb_history_lacks(struct hb_history *history, uint32_t place, uint64_t stripe) {
    return hb_history_written_since(history, stripe, atomic_load(&history->flushed[place]));
}

#endif
