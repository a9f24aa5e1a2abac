/* The owner of rule 2: the lease on a member's identity, and the operations that wait for it.
 *
 * A fabric can put another disk behind a device with no event. So a member is used only for a
 * short time after monitor.c has last read its superblock. An error ends the lease at once. */
#ifndef HB_LEASE_H
#define HB_LEASE_H

#include "base/host.h"
#include "base/spinlock.h"

/* bdev_nvme waits a second before it sends an operation again over a new connection. The lease ends
 * sooner than that, so that the operation has been aborted by then. */
#define HB_DEFAULT_LEASE (3 * HB_SECOND / 4)

struct hb_lease_waiter {
    struct hb_lease_waiter *next;
    struct hb_channel *channel;
    hb_step *resume; /* gets this waiter */
};

struct hb_lease {
    _Atomic uint64_t expiry;
    atomic_uint term; /* rises each time that the member is dropped */
    atomic_uint doubts;
    hb_spinlock lock;
    struct hb_lease_waiter *_Atomic held;
};

static inline bool hb_lease_is_valid(struct hb_lease *lease) {
    return hb_host_now() < atomic_load(&lease->expiry);
}

static inline uint32_t hb_lease_doubts(struct hb_lease *lease) {
    return atomic_load(&lease->doubts);
}

/* Resumes `held` once there is a lease, or `term` has ended. */
void hb_lease_hold(struct hb_lease *lease, uint32_t term, struct hb_lease_waiter *held);

/* Ends the lease. A check that is under way will not renew it. */
void hb_lease_doubt(struct hb_lease *lease);

/* Renews the lease, unless it has been doubted since the check began with this count of doubts. */
void hb_lease_renew(struct hb_lease *lease, uint32_t doubts, uint64_t expiry);

/* Ends the lease, and fails the waiting operations and those in flight, because the member has been
 * dropped. */
void hb_lease_end_term(struct hb_lease *lease);

#endif
