/* Reads each member's superblock a few times a second, and after each error, to renew its lease
 * (link.h). It sends a member away that is another disk or cannot be read, and sees it return. Runs
 * on the home channel. */
#ifndef HB_WATCH_H
#define HB_WATCH_H

#include "host.h"
#include "superblock.h"

struct hb_check {
    struct hb_io io;
    struct iovec iov;
    struct hb_identity identity;
    uint32_t doubts;
    bool saw_another;
    uint64_t due, confirmed_at;
    uint64_t unreadable_since; /* or 0 */
};

struct hb_watch {
    hb_set checking;
    hb_set answering; /* showed the right identity at the last check */
    struct hb_check checks[HB_MAX_MEMBERS];
    uint8_t *buffers[HB_MAX_MEMBERS];
};

/* Takes note that the member's identity has just been seen by other means. */
void hb_watch_vouch(struct hb_array *array, uint32_t place);

/* The members that are away and can come back now. */
hb_set hb_watch_returned(struct hb_array *array);

/* The live members whose operations are held because they fail their checks or do not answer. */
hb_set hb_watch_silent(struct hb_array *array);

/* Starts the checks that are due. Returns true when none is in flight. */
bool hb_watch_advance(struct hb_array *array);

#endif
