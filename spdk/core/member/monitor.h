/* Watches the contact with each member, on the home channel. This is the owner of rule 3.
 *
 * It reads each member's superblock three times in a lease, and after each error. A good check
 * renews the lease (lease.h). A failed check, or a lease that runs out, is a break in contact:
 *
 * - The member's I/O in flight is aborted, so that no layer below sends it to another disk.
 * - A member that had unflushed writes may have lost them, and is dropped at once.
 * - Any other is dropped if it turns out to be another disk, or stays silent for three more leases.
 *
 * Silence is not counted while this thread is itself stalled, as it is in an aio bdev's flush. Nor
 * is it counted for a local device, whose contact only a failed check breaks.
 *
 * A member can also answer its checks and sit on other operations. The host times those. */
#ifndef HB_MONITOR_H
#define HB_MONITOR_H

#include "member/metadata.h"

#define HB_LEASES_FOR_AN_OPERATION 40

struct hb_check {
    struct hb_io io;
    struct hb_monitor *monitor;
    struct iovec iov;
    struct hb_identity identity;
    uint32_t doubts;       /* of the lease, when the check began */
    uint64_t first_offset; /* of the copy that it reads first */
    bool saw_another;
    uint64_t started_at, due;
    uint64_t stalled_for;           /* since the check began */
    uint64_t lease_end;             /* the start of the last good check, plus a lease */
    uint64_t in_contact_until;      /* the same, plus the stalls since */
    uint64_t silent_since;          /* when the present break was noticed, or 0 */
    uint64_t timed_out_at;          /* when the host first reported an operation as too old */
    uint64_t write_failed_at, rest; /* it is not taken back for `rest` after a write error */
};

struct hb_monitor {
    struct hb_members *members;
    struct hb_metadata *metadata;
    uint64_t last_ran_at;
    hb_set checking;
    hb_set answering; /* showed the right identity at the last check */
    hb_set resting;   /* has had its `rest` set for the latest write error */
    struct hb_check checks[HB_MAX_MEMBERS];
    uint8_t *buffers[HB_MAX_MEMBERS];
};

/* Counts I/O that began at `time`, and showed the member's identity, as a good check. */
void hb_monitor_confirm(struct hb_monitor *monitor, uint32_t slot, uint64_t time);

/* Returns the offline members that can join now. */
hb_set hb_monitor_returned(struct hb_monitor *monitor);

/* Returns the online members whose I/O is held by a break in contact. */
hb_set hb_monitor_silent(struct hb_monitor *monitor);

/* Notes that the member has an operation which is older than HB_LEASES_FOR_AN_OPERATION leases. The
 * host repeats the call at least once a second while that is so. */
void hb_monitor_timed_out(struct hb_monitor *monitor, uint32_t slot);

/* Acts on the leases that have run out. Call every tick. */
void hb_monitor_tick(struct hb_monitor *monitor);

/* Starts the checks that are due, unless `winds_down`. Returns true when none is in flight. */
bool hb_monitor_advance(struct hb_monitor *monitor, bool winds_down);

#endif
