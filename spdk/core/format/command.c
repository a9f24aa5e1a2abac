#include "format/command.h"

#include "base/bytes.h"

enum { AT_ARRAY = 2, AT_BLOCK = 10, AT_GENERATION = 12, AT_READABLE, AT_WANTED, AT_STREAMS };

#define MEMBERS ((1u << HB_COMMAND_MEMBERS) - 1)

void hb_command_encode(const struct hb_command *command, struct hb_capsule *capsule) {
    *capsule = (struct hb_capsule){.opcode = command->opcode};
    uint32_t *dwords = capsule->dwords;
    dwords[AT_ARRAY] = (uint32_t)command->array;
    dwords[AT_ARRAY + 1] = (uint32_t)(command->array >> 32);
    dwords[AT_BLOCK] = (uint32_t)command->block;
    dwords[AT_BLOCK + 1] = (uint32_t)(command->block >> 32) | command->block_count << 16;
    dwords[AT_GENERATION] = command->generation;
    dwords[AT_READABLE] = command->readable | HB_COMMAND_VERSION << HB_COMMAND_MEMBERS;
    dwords[AT_WANTED] = command->wanted | (uint32_t)command->verify << HB_COMMAND_MEMBERS;
    dwords[AT_STREAMS] = command->streams;
}

static enum hb_verdict check_shape(const struct hb_command *command) {
    bool has_range = command->block_count > 0, is_whole;
    bool rebuilds_apart = !(command->wanted & command->readable);
    switch (command->opcode) {
    case HB_OP_PROBE:
        is_whole = !has_range && !command->block && !command->wanted && !command->streams &&
                   !command->verify;
        break;
    case HB_OP_READ: is_whole = has_range && command->wanted && !command->streams; break;
    case HB_OP_REBUILD:
        is_whole = has_range && command->wanted && rebuilds_apart && !command->streams;
        break;
    case HB_OP_REPAIR:
        is_whole =
            has_range && (command->wanted || command->verify) && rebuilds_apart && command->streams;
        break;
    case HB_OP_SCRUB: is_whole = has_range && !command->wanted && command->verify; break;
    case HB_OP_SUMMARY: is_whole = has_range && !command->wanted && command->streams; break;
    default: return HB_VERDICT_UNKNOWN_OPCODE;
    }
    return is_whole ? HB_VERDICT_DONE : HB_VERDICT_MALFORMED;
}

enum hb_verdict hb_command_decode(const struct hb_capsule *capsule, struct hb_command *command) {
    const uint32_t *dwords = capsule->dwords;
    uint32_t flags = dwords[AT_WANTED] >> HB_COMMAND_MEMBERS;
    *command = (struct hb_command){
        .opcode = capsule->opcode,
        .verify = flags & 1,
        .array = dwords[AT_ARRAY] | (uint64_t)dwords[AT_ARRAY + 1] << 32,
        .generation = dwords[AT_GENERATION],
        .block = dwords[AT_BLOCK] | (uint64_t)(dwords[AT_BLOCK + 1] & 0xffff) << 32,
        .block_count = dwords[AT_BLOCK + 1] >> 16,
        .readable = dwords[AT_READABLE] & MEMBERS,
        .wanted = dwords[AT_WANTED] & MEMBERS,
        .streams = dwords[AT_STREAMS],
    };
    enum hb_verdict verdict = check_shape(command);
    bool is_known = dwords[AT_READABLE] >> HB_COMMAND_MEMBERS == HB_COMMAND_VERSION && flags <= 1;
    return verdict == HB_VERDICT_DONE && !is_known ? HB_VERDICT_MALFORMED : verdict;
}

uint64_t hb_command_data_len(const struct hb_command *command, uint32_t block_size) {
    uint64_t len = (uint64_t)command->block_count * block_size;
    switch (command->opcode) {
    case HB_OP_PROBE: return sizeof HB_PROBE_ANSWER;
    case HB_OP_READ: return len * hb_count(command->wanted);
    case HB_OP_SCRUB: return 4 * (uint64_t)(command->streams ? hb_count(command->streams) : 1);
    default: return len * hb_count(command->streams);
    }
}

uint64_t hb_command_array(const uint8_t *uuid) { return hb_get64(uuid) ^ hb_get64(uuid + 8); }
