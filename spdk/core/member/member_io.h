/* An operation on a member. It starts, and its success counts, only under a lease (lease.h). After
 * an error it is tried again, up to a limit. A change that fails leaves the member dropped. */
#ifndef HB_MEMBER_IO_H
#define HB_MEMBER_IO_H

#include "member/members.h"

struct hb_member_io {
    /* Set by the caller, save the device and `ended`. */
    struct hb_io io;
    struct hb_members *members;
    uint32_t slot;
    bool is_counted; /* its failure counts in the member's statistics */
    /* A command relies on other members too, so it fails once their `changes` differ from this. */
    uint32_t member_changes;
    void (*done)(struct hb_member_io *op, bool ok);

    bool has_succeeded;
    bool is_final;           /* it failed, and must not be tried again */
    uint64_t writes_covered; /* by a flush */
    uint8_t failures, interruptions;
    uint32_t term;
    struct hb_lease_waiter held;
};

/* `done` runs on the operation's channel, and not before this returns. */
void hb_member_io_submit(struct hb_member_io *op);

#endif
