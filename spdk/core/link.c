#include "link.h"

static void resume_and_unlock(struct hb_link *link) {
    struct hb_held *list = atomic_exchange(&link->held, NULL);
    hb_spin_unlock(&link->lock);
    while (list) {
        struct hb_held *held = list;
        list = held->next;
        hb_host_post(held->channel, held->resume, held);
    }
}

void hb_link_hold(struct hb_link *link, uint32_t term, struct hb_held *held) {
    hb_spin_lock(&link->lock);
    held->next = atomic_exchange(&link->held, held);
    if (term != atomic_load(&link->term) || hb_link_is_leased(link))
        resume_and_unlock(link);
    else
        hb_spin_unlock(&link->lock);
}

void hb_link_doubt(struct hb_link *link) {
    hb_spin_lock(&link->lock);
    atomic_fetch_add(&link->doubts, 1);
    atomic_store(&link->lease_end, 0);
    hb_spin_unlock(&link->lock);
}

bool hb_link_confirm(struct hb_link *link, uint32_t doubts) {
    hb_spin_lock(&link->lock);
    if (doubts != hb_link_doubts(link)) {
        hb_spin_unlock(&link->lock);
        return false;
    }
    atomic_store(&link->lease_end, hb_host_now() + HB_LEASE);
    resume_and_unlock(link);
    return true;
}

void hb_link_cut(struct hb_link *link) {
    hb_spin_lock(&link->lock);
    atomic_fetch_add(&link->term, 1);
    resume_and_unlock(link);
}
