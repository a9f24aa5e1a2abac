/* Reads each member's superblock a few times a second, and after each error, to renew its lease
 * (lease.h). It sends a member away that is another disk or cannot be read, and sees it return.
 * Runs on the home channel. */
#ifndef HB_MONITOR_H
#define HB_MONITOR_H

#include "member/metadata.h"

struct hb_check {
    struct hb_io io;
    struct hb_monitor *monitor;
    struct iovec iov;
    struct hb_identity identity;
    uint32_t doubts;
    bool saw_another;
    uint64_t due, confirmed_at;
    uint64_t unreadable_since; /* or 0 */
};

struct hb_monitor {
    struct hb_members *members;
    struct hb_metadata *metadata;
    hb_set checking;
    hb_set answering; /* showed the right identity at the last check */
    struct hb_check checks[HB_MAX_MEMBERS];
    uint8_t *buffers[HB_MAX_MEMBERS];
};

/* Takes note that the member's identity has just been seen by other means. */
void hb_monitor_confirm(struct hb_monitor *monitor, uint32_t slot);

/* The members that are offline and can come back now. */
hb_set hb_monitor_returned(struct hb_monitor *monitor);

/* The online members whose operations are held because they fail their checks or do not answer. */
hb_set hb_monitor_silent(struct hb_monitor *monitor);

/* Starts the checks that are due. Returns true when none is in flight. */
bool hb_monitor_advance(struct hb_monitor *monitor);

#endif
