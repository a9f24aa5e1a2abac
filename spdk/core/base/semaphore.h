/* A first-come, first-served counting semaphore that any thread may use. */
#ifndef HB_SEMAPHORE_H
#define HB_SEMAPHORE_H

#include "base/spinlock.h"
#include "base/waiter.h"

struct hb_semaphore {
    hb_spinlock lock;
    uint32_t room;
    struct hb_waiter *head, *tail;
};

/* Resumes the waiter once it holds `weight` of the room, which may be before this returns. */
void hb_semaphore_acquire(struct hb_semaphore *semaphore, struct hb_waiter *waiter,
                          uint32_t weight);
void hb_semaphore_release(struct hb_semaphore *semaphore, uint32_t weight);

#endif
