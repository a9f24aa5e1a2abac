/* Finds out which groups are on a target that takes commands. Runs on the home channel. */
#ifndef HB_PROBE_H
#define HB_PROBE_H

#include "format/command.h"
#include "member/member_io.h"

struct hb_stripes;

struct hb_probes {
    bool is_on;
    _Atomic hb_set ready; /* groups. Any thread may take one out, and it is then probed again */

    bool is_running;
    uint32_t group;
    uint64_t generation; /* the generation for which `due` and `rest` hold */
    uint64_t due[HB_MAX_GROUPS], rest[HB_MAX_GROUPS];
    struct hb_member_io op;
    struct hb_capsule capsule;
    struct iovec iov; /* its memory is the array's */
};

/* Returns a command with the fields that name the array and the members. Any thread may call it. */
struct hb_command hb_probe_address(struct hb_stripes *stripes, uint8_t opcode, uint32_t group,
                                   hb_set readable, hb_set wanted);

/* The host works for a group that has no target in the same way, so the limits hold for all. */
bool hb_probe_fits_commands(const struct hb_layout *layout);

/* Whether a sweep had better wait, as the targets are about to take its commands. */
bool hb_probe_is_awaited(struct hb_stripes *stripes);

/* Returns true when no probe is in flight. */
bool hb_probe_advance(struct hb_stripes *stripes);

#endif
