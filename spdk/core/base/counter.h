/* A count that any thread may raise. */
#ifndef HB_COUNTER_H
#define HB_COUNTER_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t hb_counter;

static inline void hb_increment(hb_counter *counter) {
    atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

/* Sets the counter to `value` unless it is higher already. */
static inline void hb_raise(hb_counter *counter, uint64_t value) {
    uint64_t old = atomic_load(counter);
    while (old < value && !atomic_compare_exchange_weak(counter, &old, value)) continue;
}

#endif
