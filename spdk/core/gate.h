/* A first-come, first-served counting semaphore for requests on any threads. A request that must
 * wait is queued, and later resumed on its own channel, so no thread waits with it. */
#ifndef HB_GATE_H
#define HB_GATE_H

#include <stdatomic.h>

#include "request.h"

/* Guards a few pointer moves, and is never held across a call. */
typedef atomic_bool hb_spinlock;

static inline void hb_spin_lock(hb_spinlock *lock) {
    while (atomic_exchange_explicit(lock, true, memory_order_acquire))
        while (atomic_load_explicit(lock, memory_order_relaxed)) continue;
}

static inline void hb_spin_unlock(hb_spinlock *lock) {
    atomic_store_explicit(lock, false, memory_order_release);
}

struct hb_gate {
    hb_spinlock lock;
    uint32_t room;
    struct hb_request *head, *tail;
};

/* Calls `resume(request)` once `weight` of the gate's room is the request's: at once if it can. */
void hb_gate_enter(struct hb_gate *gate, struct hb_request *request, uint32_t weight,
                   hb_step *resume);
void hb_gate_leave(struct hb_gate *gate, uint32_t weight);

/* Resumes a list of waiting requests, each on its own channel. */
void hb_resume_all(struct hb_request *list);

#endif
