/* Runs one operation on many devices at once. */
#ifndef HB_FANOUT_H
#define HB_FANOUT_H

#include "base/set.h"
#include "member/member_io.h"

struct hb_fanout {
    struct hb_channel *channel;
    struct hb_members *members;
    struct hb_device *const *devices; /* if set, these are used in place of the members */
    uint8_t *const *buffers;          /* one for each device */

    hb_set failed; /* of the last run */
    uint32_t pending;
    hb_set current, rebuilding; /* at the start of a flush */
    uint64_t flush_time;        /* for the dirty log */
    hb_step *then;
    void *arg;
    struct hb_fanout_leg {
        struct hb_member_io op;
        struct iovec iov;
        struct hb_fanout *fanout;
        uint64_t rebuild_offset; /* at the start of a flush */
    } legs[HB_MAX_MEMBERS];
};

/* Calls `then(arg)` when the operation has ended on every device of the set. */
void hb_fanout_run(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind, uint64_t offset,
                   uint64_t len, hb_step *then, void *arg);

/* Does the same, but the devices in `shifted` use `offset + shift`. */
void hb_fanout_run_shifted(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind,
                           uint64_t offset, uint64_t len, hb_set shifted, uint64_t shift,
                           hb_step *then, void *arg);

#endif
