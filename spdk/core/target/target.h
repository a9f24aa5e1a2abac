/* The members of one group, on the machine that holds them. It stores nothing of its own. Any
 * thread may call these.
 *
 * A host that loses its connection gives a command up, or sends it again, while the first is still
 * running here. It may then write to the stripe, and the command would put old bytes over the new.
 * So a write waits for the commands that came before it and may write in its range. */
#ifndef HB_TARGET_H
#define HB_TARGET_H

#include "base/counter.h"
#include "base/host.h"
#include "base/set.h"
#include "base/spinlock.h"

/* A range of every member that a command or a write is about to use. */
struct hb_claim {
    uint64_t offset, end;
    struct hb_channel *channel; /* of a write, which goes on there with `resume(claim)` */
    hb_step *resume;
    struct hb_claim *next;
};

struct hb_target {
    struct hb_device *_Atomic devices[HB_MAX_MEMBERS]; /* by index, in no order */
    _Atomic uint64_t device_changes;
    _Atomic uint64_t version; /* rises with those, with a write to a superblock, and a probe */

    hb_spinlock lock;
    struct hb_claim *claims; /* newest first; a write is here only while it waits */
    hb_counter commands, refusals;
};

/* Sets or clears the device at an index. The old one stays valid until the host has visited every
 * channel. */
void hb_target_set_device(struct hb_target *target, uint32_t index, struct hb_device *device);

/* Calls the write's `resume` when it may start: at once if it can. */
void hb_target_before_write(struct hb_target *target, struct hb_claim *write);

/* Call before the write is answered. */
void hb_target_after_write(struct hb_target *target, const struct hb_claim *write);

void hb_target_claim(struct hb_target *target, struct hb_claim *command);
void hb_target_unclaim(struct hb_target *target, struct hb_claim *command);

#endif
