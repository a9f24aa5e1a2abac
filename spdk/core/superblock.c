#include "superblock.h"

#include <string.h>

static const char MAGIC[8] = {'H', 'I', 'E', 'R', 'E', 'C', 'S', 'B'};

enum { VERSION = 1, FLAG_CLEAN = 1, ENTRY_SIZE = 16, ENTRY_AT_STATE = 8 };
enum { STATE_LOST, STATE_CURRENT, STATE_REBUILDING };
enum {
    AT_VERSION = 8,
    AT_CHECKSUM = 12,
    AT_UUID = 16,
    AT_GENERATION = 32,
    AT_SEALED = 40,
    AT_DATA_OFFSET = 48,
    AT_STRIPE_COUNT = 56,
    AT_BLOCK_SIZE = 64,
    AT_STRIP_SIZE = 68,
    AT_FLAGS = 72,
    AT_PLACE = 76,
    AT_MEMBER_COUNT = 80,
    AT_DESCRIPTOR_LEN = 84,
    AT_TABLE = 96,
};

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR == HB_SUPERBLOCK_SIZE,
               "the largest superblock fills its block");

static void put(uint8_t *at, int width, uint64_t value) {
    for (int i = 0; i < width; i++) at[i] = (uint8_t)(value >> 8 * i);
}

static uint32_t get32(const uint8_t *at) {
    return at[0] | at[1] << 8 | at[2] << 16 | (uint32_t)at[3] << 24;
}

static uint64_t get64(const uint8_t *at) { return get32(at) | (uint64_t)get32(at + 4) << 32; }

/* CRC-32C of the block with its checksum field taken as zero, four bits at a time. */
static uint32_t checksum(const uint8_t *bytes) {
    uint32_t table[16], crc = ~0u;
    for (uint32_t i = 0; i < 16; i++) {
        table[i] = i;
        for (int bit = 0; bit < 4; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1) * 0x82f63b78u;
    }
    for (uint32_t i = 0; i < HB_SUPERBLOCK_SIZE; i++) {
        if (i < AT_CHECKSUM || i >= AT_CHECKSUM + 4) crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

void hb_superblock_encode(const struct hb_superblock *sb, uint8_t *bytes) {
    memset(bytes, 0, HB_SUPERBLOCK_SIZE);
    memcpy(bytes, MAGIC, sizeof MAGIC);
    put(bytes + AT_VERSION, 4, VERSION);
    memcpy(bytes + AT_UUID, sb->uuid, sizeof sb->uuid);
    put(bytes + AT_GENERATION, 8, sb->generation);
    put(bytes + AT_SEALED, 8, sb->sealed);
    put(bytes + AT_DATA_OFFSET, 8, sb->data_offset);
    put(bytes + AT_STRIPE_COUNT, 8, sb->stripe_count);
    put(bytes + AT_BLOCK_SIZE, 4, sb->block_size);
    put(bytes + AT_STRIP_SIZE, 4, sb->strip_size);
    put(bytes + AT_FLAGS, 4, sb->clean ? FLAG_CLEAN : 0);
    put(bytes + AT_PLACE, 4, sb->place);
    put(bytes + AT_MEMBER_COUNT, 4, sb->member_count);
    put(bytes + AT_DESCRIPTOR_LEN, 4, sb->descriptor_len);

    uint8_t *entry = bytes + AT_TABLE;
    for (uint32_t place = 0; place < sb->member_count; place++, entry += ENTRY_SIZE) {
        put(entry, 8, sb->ids[place]);
        put(entry + ENTRY_AT_STATE, 4,
            sb->current & hb_one(place)      ? STATE_CURRENT
            : sb->rebuilding & hb_one(place) ? STATE_REBUILDING
                                             : STATE_LOST);
    }
    memcpy(entry, sb->descriptor, sb->descriptor_len);
    put(bytes + AT_CHECKSUM, 4, checksum(bytes));
}

static bool fields_in_range(const struct hb_superblock *sb) {
    const uint64_t limit = (uint64_t)1 << 56; /* keeps every offset and size from overflowing */
    return sb->member_count <= HB_MAX_MEMBERS && sb->place < sb->member_count &&
           sb->descriptor_len <= HB_MAX_DESCRIPTOR && sb->sealed <= sb->generation &&
           sb->generation < limit && sb->data_offset >= HB_HEADER_SIZE && sb->data_offset < limit &&
           sb->data_offset % HB_SUPERBLOCK_SIZE == 0 && sb->strip_size > 0 &&
           sb->stripe_count > 0 && sb->stripe_count < limit / sb->strip_size;
}

enum hb_superblock_status hb_superblock_decode(const uint8_t *bytes, struct hb_superblock *sb) {
    if (memcmp(bytes, MAGIC, sizeof MAGIC) != 0) return HB_SUPERBLOCK_NONE;
    if (get32(bytes + AT_CHECKSUM) != checksum(bytes)) return HB_SUPERBLOCK_DAMAGED;
    if (get32(bytes + AT_VERSION) != VERSION || get32(bytes + AT_FLAGS) & ~(uint32_t)FLAG_CLEAN)
        return HB_SUPERBLOCK_NEWER_FORMAT;

    *sb = (struct hb_superblock){
        .generation = get64(bytes + AT_GENERATION),
        .sealed = get64(bytes + AT_SEALED),
        .clean = get32(bytes + AT_FLAGS) & FLAG_CLEAN,
        .data_offset = get64(bytes + AT_DATA_OFFSET),
        .stripe_count = get64(bytes + AT_STRIPE_COUNT),
        .block_size = get32(bytes + AT_BLOCK_SIZE),
        .strip_size = get32(bytes + AT_STRIP_SIZE),
        .place = get32(bytes + AT_PLACE),
        .member_count = get32(bytes + AT_MEMBER_COUNT),
        .descriptor_len = get32(bytes + AT_DESCRIPTOR_LEN),
    };
    memcpy(sb->uuid, bytes + AT_UUID, sizeof sb->uuid);
    if (!fields_in_range(sb)) return HB_SUPERBLOCK_DAMAGED;

    const uint8_t *entry = bytes + AT_TABLE;
    for (uint32_t place = 0; place < sb->member_count; place++, entry += ENTRY_SIZE) {
        uint32_t state = get32(entry + ENTRY_AT_STATE);
        if (state > STATE_REBUILDING) return HB_SUPERBLOCK_DAMAGED;
        if (state == STATE_CURRENT) sb->current |= hb_one(place);
        if (state == STATE_REBUILDING) sb->rebuilding |= hb_one(place);
        sb->ids[place] = get64(entry);
    }
    memcpy(sb->descriptor, entry, sb->descriptor_len);
    return HB_SUPERBLOCK_VALID;
}

bool hb_superblock_later(const struct hb_superblock *a, const struct hb_superblock *b) {
    return a->sealed != b->sealed ? a->sealed > b->sealed : a->generation > b->generation;
}
