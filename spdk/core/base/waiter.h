/* An operation that waits in a queue, and is resumed on its own channel. No thread ever blocks. */
#ifndef HB_WAITER_H
#define HB_WAITER_H

#include "base/host.h"

struct hb_waiter {
    struct hb_channel *channel;
    hb_step *resume;
    void *arg;

    /* These belong to the queue that holds the waiter. */
    struct hb_waiter *next;
    uint32_t weight; /* how much of a semaphore it needs */
    uint64_t ticket; /* which superblock update it needs */
    bool failed;     /* what it waited for cannot happen, because the array has failed */
};

static inline void hb_waiter_wake(struct hb_waiter *waiter) {
    hb_host_post(waiter->channel, waiter->resume, waiter->arg);
}

#endif
