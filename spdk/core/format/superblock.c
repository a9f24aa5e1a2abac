#include "format/superblock.h"

#include <string.h>

#include "base/bytes.h"
#include "base/host.h"

static const char MAGIC[8] = {'H', 'I', 'E', 'R', 'E', 'C', 'S', 'B'};

enum { FLAG_CLEAN = 1, FLAG_JOURNAL = 2, FLAG_NEEDS_SCRUB = 4 };
enum { ENTRY_SIZE = 16, ENTRY_AT_STATE = 8, ENTRY_AT_IN_SYNC = 12, EXTENT_SIZE = 12 };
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
    AT_SLOT = 76,
    AT_MEMBER_COUNT = 80,
    AT_DESCRIPTOR_LEN = 84,
    AT_JOURNAL_SIZE = 88,
    AT_EXTENT_COUNT = 92,
    AT_TABLE = 96,
    AT_JOURNAL_ID = 1688,
    AT_BAD_BLOCKS = 1696,
};

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR == HB_SUPERBLOCK_SIZE,
               "the largest superblock fills its block");

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR_2 == AT_JOURNAL_ID &&
                   AT_BAD_BLOCKS + HB_MAX_EXTENTS * EXTENT_SIZE == HB_SUPERBLOCK_SIZE,
               "and so does that of format 2");

static uint32_t checksum(const uint8_t *bytes) {
    uint8_t copy[HB_SUPERBLOCK_SIZE];
    memcpy(copy, bytes, sizeof copy);
    hb_put(copy + AT_CHECKSUM, 4, 0);
    return hb_checksum(copy, sizeof copy);
}

static void encode_format_2(const struct hb_superblock *sb, uint8_t *bytes) {
    bytes[AT_FLAGS] |=
        (sb->journal.is_on ? FLAG_JOURNAL : 0) | (sb->needs_scrub ? FLAG_NEEDS_SCRUB : 0);
    hb_put(bytes + AT_JOURNAL_SIZE, 4, sb->journal_size);
    hb_put(bytes + AT_JOURNAL_ID, 8, sb->journal.id);
    hb_put(bytes + AT_EXTENT_COUNT, 4, sb->bad_blocks.count);
    for (uint32_t i = 0; i < sb->bad_blocks.count; i++) {
        const struct hb_extent *extent = &sb->bad_blocks.list[i];
        hb_put(bytes + AT_BAD_BLOCKS + i * EXTENT_SIZE, 8, extent->first);
        hb_put(bytes + AT_BAD_BLOCKS + i * EXTENT_SIZE + 8, 4, extent->end - extent->first);
    }
}

static bool decode_format_2(const uint8_t *bytes, struct hb_superblock *sb) {
    sb->needs_scrub = bytes[AT_FLAGS] & FLAG_NEEDS_SCRUB;
    sb->journal =
        (struct hb_journal_label){bytes[AT_FLAGS] & FLAG_JOURNAL, hb_get64(bytes + AT_JOURNAL_ID)};
    sb->journal_size = hb_get32(bytes + AT_JOURNAL_SIZE);
    uint32_t count = hb_get32(bytes + AT_EXTENT_COUNT);
    bool ok = sb->descriptor_len <= HB_MAX_DESCRIPTOR_2 && count <= HB_MAX_EXTENTS &&
              sb->journal_size <= HB_MAX_JOURNAL_SIZE && sb->journal_size % HB_HEADER_SIZE == 0 &&
              sb->journal_size <= sb->data_offset - HB_HEADER_SIZE;
    for (const uint8_t *at = bytes + AT_BAD_BLOCKS; ok && count--; at += EXTENT_SIZE) {
        uint64_t first = hb_get64(at), end = first + hb_get32(at + 8);
        ok = first < end && end < UINT64_MAX && hb_extents_add(&sb->bad_blocks, first, end);
    }
    return ok;
}

void hb_superblock_encode(const struct hb_superblock *sb, uint8_t *bytes) {
    memset(bytes, 0, HB_SUPERBLOCK_SIZE);
    memcpy(bytes, MAGIC, sizeof MAGIC);
    hb_put(bytes + AT_VERSION, 4, sb->format);
    memcpy(bytes + AT_UUID, sb->uuid, sizeof sb->uuid);
    hb_put(bytes + AT_GENERATION, 8, sb->generation);
    hb_put(bytes + AT_SEALED, 8, sb->sealed);
    hb_put(bytes + AT_DATA_OFFSET, 8, sb->data_offset);
    hb_put(bytes + AT_STRIPE_COUNT, 8, sb->stripe_count);
    hb_put(bytes + AT_BLOCK_SIZE, 4, sb->block_size);
    hb_put(bytes + AT_STRIP_SIZE, 4, sb->strip_size);
    hb_put(bytes + AT_FLAGS, 4, sb->clean ? FLAG_CLEAN : 0);
    hb_put(bytes + AT_SLOT, 4, sb->slot);
    hb_put(bytes + AT_MEMBER_COUNT, 4, sb->member_count);
    hb_put(bytes + AT_DESCRIPTOR_LEN, 4, sb->descriptor_len);

    uint8_t *entry = bytes + AT_TABLE;
    for (uint32_t slot = 0; slot < sb->member_count; slot++, entry += ENTRY_SIZE) {
        hb_put(entry, 8, sb->ids[slot]);
        if (sb->format == 2) hb_put(entry + ENTRY_AT_IN_SYNC, 4, sb->in_sync_from[slot]);
        hb_put(entry + ENTRY_AT_STATE, 4,
               sb->current & hb_one(slot)      ? STATE_CURRENT
               : sb->rebuilding & hb_one(slot) ? STATE_REBUILDING
                                               : STATE_LOST);
    }
    memcpy(entry, sb->descriptor, sb->descriptor_len);
    if (sb->format == 2) encode_format_2(sb, bytes);
    hb_put(bytes + AT_CHECKSUM, 4, checksum(bytes));
}

static bool fields_in_range(const struct hb_superblock *sb) {
    const uint64_t limit = (uint64_t)1 << 56; /* keeps every offset and size from overflowing */
    return sb->member_count <= HB_MAX_MEMBERS && sb->slot < sb->member_count &&
           sb->descriptor_len <= HB_MAX_DESCRIPTOR && sb->sealed <= sb->generation &&
           sb->generation < limit && sb->data_offset >= HB_HEADER_SIZE && sb->data_offset < limit &&
           sb->data_offset % HB_SUPERBLOCK_SIZE == 0 && sb->strip_size > 0 &&
           sb->stripe_count > 0 && sb->stripe_count < limit / sb->strip_size;
}

enum hb_superblock_status hb_superblock_decode(const uint8_t *bytes, struct hb_superblock *sb) {
    if (memcmp(bytes, MAGIC, sizeof MAGIC) != 0) return HB_SUPERBLOCK_NONE;
    if (hb_get32(bytes + AT_CHECKSUM) != checksum(bytes)) return HB_SUPERBLOCK_DAMAGED;
    uint32_t format = hb_get32(bytes + AT_VERSION);
    uint32_t known_flags = format == 1 ? FLAG_CLEAN : FLAG_CLEAN | FLAG_JOURNAL | FLAG_NEEDS_SCRUB;
    if (format < 1 || format > 2 || hb_get32(bytes + AT_FLAGS) & ~known_flags)
        return HB_SUPERBLOCK_NEWER_FORMAT;

    *sb = (struct hb_superblock){
        .format = format,
        .generation = hb_get64(bytes + AT_GENERATION),
        .sealed = hb_get64(bytes + AT_SEALED),
        .clean = hb_get32(bytes + AT_FLAGS) & FLAG_CLEAN,
        .data_offset = hb_get64(bytes + AT_DATA_OFFSET),
        .stripe_count = hb_get64(bytes + AT_STRIPE_COUNT),
        .block_size = hb_get32(bytes + AT_BLOCK_SIZE),
        .strip_size = hb_get32(bytes + AT_STRIP_SIZE),
        .slot = hb_get32(bytes + AT_SLOT),
        .member_count = hb_get32(bytes + AT_MEMBER_COUNT),
        .descriptor_len = hb_get32(bytes + AT_DESCRIPTOR_LEN),
    };
    memcpy(sb->uuid, bytes + AT_UUID, sizeof sb->uuid);
    if (!fields_in_range(sb) || (format == 2 && !decode_format_2(bytes, sb)))
        return HB_SUPERBLOCK_DAMAGED;

    const uint8_t *entry = bytes + AT_TABLE;
    for (uint32_t slot = 0; slot < sb->member_count; slot++, entry += ENTRY_SIZE) {
        uint32_t state = hb_get32(entry + ENTRY_AT_STATE);
        if (state > STATE_REBUILDING) return HB_SUPERBLOCK_DAMAGED;
        if (state == STATE_CURRENT) sb->current |= hb_one(slot);
        if (state == STATE_REBUILDING) sb->rebuilding |= hb_one(slot);
        sb->ids[slot] = hb_get64(entry);
        if (format == 2) sb->in_sync_from[slot] = hb_get32(entry + ENTRY_AT_IN_SYNC);
    }
    memcpy(sb->descriptor, entry, sb->descriptor_len);
    return HB_SUPERBLOCK_VALID;
}

bool hb_superblock_shows(const uint8_t *bytes, const struct hb_identity *identity) {
    uint64_t id = hb_get64(bytes + AT_TABLE + identity->slot * ENTRY_SIZE);
    return memcmp(bytes, MAGIC, sizeof MAGIC) == 0 &&
           hb_get32(bytes + AT_CHECKSUM) == checksum(bytes) &&
           memcmp(bytes + AT_UUID, identity->uuid, 16) == 0 &&
           hb_get32(bytes + AT_SLOT) == identity->slot &&
           (id == identity->ids[0] || id == identity->ids[1]) &&
           hb_get64(bytes + AT_GENERATION) >= identity->least_generation;
}

bool hb_superblock_later(const struct hb_superblock *a, const struct hb_superblock *b) {
    return a->sealed != b->sealed ? a->sealed > b->sealed : a->generation > b->generation;
}
