/* The lease on a member's identity, and the operations that wait for it.
 *
 * A fabric can put another disk behind a device with no event. So a member is used only for a
 * second after watch.c has last seen its superblock, and not at all after an error until it has
 * again. */
#ifndef HB_LINK_H
#define HB_LINK_H

#include "host.h"
#include "spinlock.h"

#define HB_LEASE HB_SECOND

struct hb_held {
    struct hb_held *next;
    struct hb_channel *channel;
    hb_step *resume; /* gets this record */
};

struct hb_link {
    _Atomic uint64_t lease_end;
    atomic_uint term; /* rises each time that the member is dropped */
    atomic_uint doubts;
    hb_spinlock lock;
    struct hb_held *_Atomic held;
};

static inline bool hb_link_is_leased(struct hb_link *link) {
    return hb_host_now() < atomic_load(&link->lease_end);
}

static inline uint32_t hb_link_doubts(struct hb_link *link) { return atomic_load(&link->doubts); }

/* Resumes `held` once there is a lease, or `term` has ended. */
void hb_link_hold(struct hb_link *link, uint32_t term, struct hb_held *held);

/* Ends the lease, and makes a check that is under way count for nothing. */
void hb_link_doubt(struct hb_link *link);

/* Starts a lease, for a check that began when there had been so many doubts. */
bool hb_link_confirm(struct hb_link *link, uint32_t doubts);

/* Ends the term. */
void hb_link_cut(struct hb_link *link);

#endif
