/* A statistic that any thread may add to. */
#ifndef HB_COUNTER_H
#define HB_COUNTER_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t hb_counter;

static inline void hb_increment(hb_counter *counter) {
    atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

#endif
