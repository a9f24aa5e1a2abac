#include "base/semaphore.h"

void hb_semaphore_acquire(struct hb_semaphore *semaphore, struct hb_waiter *waiter,
                          uint32_t weight) {
    waiter->next = NULL;
    waiter->weight = weight;

    hb_spin_lock(&semaphore->lock);
    bool admitted = !semaphore->head && semaphore->room >= weight;
    if (admitted) {
        semaphore->room -= weight;
    } else {
        *(semaphore->head ? &semaphore->tail->next : &semaphore->head) = waiter;
        semaphore->tail = waiter;
    }
    hb_spin_unlock(&semaphore->lock);

    if (admitted) waiter->resume(waiter->arg);
}

void hb_semaphore_release(struct hb_semaphore *semaphore, uint32_t weight) {
    struct hb_waiter *admitted = NULL, **end = &admitted;

    hb_spin_lock(&semaphore->lock);
    semaphore->room += weight;
    while (semaphore->head && semaphore->room >= semaphore->head->weight) {
        semaphore->room -= semaphore->head->weight;
        *end = semaphore->head;
        end = &semaphore->head->next;
        semaphore->head = *end;
    }
    *end = NULL;
    hb_spin_unlock(&semaphore->lock);

    while (admitted) {
        struct hb_waiter *waiter = admitted;
        admitted = waiter->next;
        hb_waiter_wake(waiter);
    }
}
