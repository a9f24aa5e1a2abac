/* The vendor-specific NVMe commands that a host sends to a target, version 1. docs/offload.md has
 * the table of fields. */
#ifndef HB_COMMAND_H
#define HB_COMMAND_H

#include <stdbool.h>

#include "base/set.h"

#define HB_COMMAND_VERSION 1u
#define HB_COMMAND_MEMBERS 28u /* of a group */
#define HB_COMMAND_STREAMS 32u
#define HB_COMMAND_DATA (128u << 10)
#define HB_PROBE_ANSWER "HIERECCS\1\0\0\0\0\0\0" /* the magic and the version, in 16 bytes */

/* The low two bits say which way the data goes: 1 to the target, 2 to the host. */
enum hb_opcode {
    HB_OP_REBUILD = 0xc0,
    HB_OP_REPAIR = 0xc1,
    HB_OP_PROBE = 0xc2,
    HB_OP_READ = 0xc6,
    HB_OP_SCRUB = 0xca,
    HB_OP_SUMMARY = 0xce,
};

/* How a command ends. From 0xc0 on, it is also the code of a vendor-specific status. */
enum hb_verdict {
    HB_VERDICT_DONE,
    HB_VERDICT_UNKNOWN_OPCODE,
    HB_VERDICT_MALFORMED = 0xc0,
    HB_VERDICT_FOREIGN, /* of another array or generation, or for members that are not here */
    HB_VERDICT_FAILED,
};

/* In the result, beside the members that were corrected: the group could not do it with what it
 * had. */
#define HB_RESULT_BEYOND (1u << 31)

struct hb_command {
    uint8_t opcode;
    bool verify;
    uint64_t array;
    uint32_t generation;
    uint64_t block; /* on each member */
    uint32_t block_count;
    uint32_t readable, wanted; /* bit 0 is the group's first member */
    uint32_t streams;
};

/* A command on the wire, with its answer. Dwords 0, 1 and 4 to 9 are the transport's. */
struct hb_capsule {
    uint8_t opcode;
    uint32_t dwords[16];
    uint32_t result;
};

void hb_command_encode(const struct hb_command *command, struct hb_capsule *capsule);

/* Checks all that can be checked without a layout. */
enum hb_verdict hb_command_decode(const struct hb_capsule *capsule, struct hb_command *command);

/* The bytes that go with the command. */
uint64_t hb_command_data_len(const struct hb_command *command, uint32_t block_size);

static inline bool hb_command_may_write(const struct hb_command *command) {
    return command->verify || command->opcode == HB_OP_REBUILD || command->opcode == HB_OP_REPAIR;
}

/* The name of an array in commands. */
uint64_t hb_command_array(const uint8_t *uuid);

#endif
