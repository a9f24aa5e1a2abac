/* Guards a few moves in memory, and is never held across a call that could wait. */
#ifndef HB_SPINLOCK_H
#define HB_SPINLOCK_H

#include <stdatomic.h>
#include <stdbool.h>

typedef atomic_bool hb_spinlock;

static inline void hb_spin_lock(hb_spinlock *lock) {
    while (atomic_exchange_explicit(lock, true, memory_order_acquire))
        while (atomic_load_explicit(lock, memory_order_relaxed)) continue;
}

static inline void hb_spin_unlock(hb_spinlock *lock) {
    atomic_store_explicit(lock, false, memory_order_release);
}

#endif
