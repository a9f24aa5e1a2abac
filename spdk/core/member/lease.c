#include "member/lease.h"

static void resume_and_unlock(struct hb_lease *lease) {
    struct hb_lease_waiter *list = atomic_exchange(&lease->held, NULL);
    hb_spin_unlock(&lease->lock);
    while (list) {
        struct hb_lease_waiter *held = list;
        list = held->next;
        hb_host_post(held->channel, held->resume, held);
    }
}

void hb_lease_hold(struct hb_lease *lease, uint32_t term, struct hb_lease_waiter *held) {
    hb_spin_lock(&lease->lock);
    held->next = atomic_exchange(&lease->held, held);
    if (term != atomic_load(&lease->term) || hb_lease_is_valid(lease))
        resume_and_unlock(lease);
    else
        hb_spin_unlock(&lease->lock);
}

void hb_lease_doubt(struct hb_lease *lease) {
    hb_spin_lock(&lease->lock);
    atomic_fetch_add(&lease->doubts, 1);
    atomic_store(&lease->expiry, 0);
    hb_spin_unlock(&lease->lock);
}

void hb_lease_renew(struct hb_lease *lease, uint32_t doubts, uint64_t expiry) {
    hb_spin_lock(&lease->lock);
    if (doubts == hb_lease_doubts(lease)) atomic_store(&lease->expiry, expiry);
    if (hb_lease_is_valid(lease))
        resume_and_unlock(lease);
    else
        hb_spin_unlock(&lease->lock);
}

void hb_lease_end_term(struct hb_lease *lease) {
    hb_lease_doubt(lease);
    hb_spin_lock(&lease->lock);
    atomic_fetch_add(&lease->term, 1);
    resume_and_unlock(lease);
}
