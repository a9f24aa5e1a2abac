#include "format/superblock.h"

#include <string.h>

#include "base/bytes.h"
#include "base/host.h"

static const char MAGIC[8] = {'H', 'I', 'E', 'R', 'E', 'C', 'S', 'B'};

enum { FLAG_CLEAN = 1, FLAG_JOURNAL = 2, FLAG_NEEDS_SCRUB = 4, FLAG_ROTATES = 8 };
enum { ENTRY_SIZE = 16, ENTRY_AT_STATE = 8, ENTRY_AT_GENERATION = 12, EXTENT_SIZE = 12 };
enum { STATE_LOST, STATE_CURRENT, STATE_REBUILDING };
/* Format 3 has further fields beside a member's state. */
enum {
    STATE_MASK = 3,
    STATE_IN_SYNC = 4,
    REBUILT_SHIFT = 8,
    TRACKED_SHIFT = 20,
    REGION_MASK = 0xfff
};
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
    AT_FIRST_GROUPS = 1264,
    AT_NEW_GROUP = 1265,
    AT_LINEAGE = 1268,
    AT_BITMAP = 1304,
    AT_JOURNAL_ID = 1688,
    AT_BAD_BLOCKS = 1696,
};

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR == HB_SUPERBLOCK_SIZE,
               "the largest superblock fills its block");

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR_2 == AT_JOURNAL_ID &&
                   AT_BAD_BLOCKS + HB_MAX_EXTENTS * EXTENT_SIZE == HB_SUPERBLOCK_SIZE,
               "and so does that of format 2");

_Static_assert(AT_TABLE + HB_MAX_MEMBERS * ENTRY_SIZE + HB_MAX_DESCRIPTOR_3 == AT_FIRST_GROUPS &&
                   AT_BITMAP + sizeof(struct hb_bitmap) == AT_JOURNAL_ID,
               "format 3 takes its room from the descriptor");

static const uint32_t KNOWN_FLAGS[HB_LATEST_FORMAT + 1] = {
    [1] = FLAG_CLEAN,
    [2] = FLAG_CLEAN | FLAG_JOURNAL | FLAG_NEEDS_SCRUB,
    [3] = FLAG_CLEAN | FLAG_JOURNAL | FLAG_NEEDS_SCRUB | FLAG_ROTATES,
};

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

static void encode_format_3(const struct hb_superblock *sb, uint8_t *bytes) {
    bytes[AT_FLAGS] |= sb->rotates ? FLAG_ROTATES : 0;
    bytes[AT_FIRST_GROUPS] = (uint8_t)sb->first_groups;
    bytes[AT_NEW_GROUP] = (uint8_t)sb->new_group.data;
    bytes[AT_NEW_GROUP + 1] = (uint8_t)sb->new_group.parity;
    bytes[AT_NEW_GROUP + 2] = (uint8_t)sb->new_group.coupling;
    hb_put(bytes + AT_LINEAGE, 4, sb->lineage);
    memcpy(bytes + AT_BITMAP, &sb->bitmap, sizeof sb->bitmap);
}

static bool decode_format_3(const uint8_t *bytes, struct hb_superblock *sb) {
    sb->rotates = bytes[AT_FLAGS] & FLAG_ROTATES;
    sb->first_groups = bytes[AT_FIRST_GROUPS];
    sb->new_group =
        (hierec_group){bytes[AT_NEW_GROUP], bytes[AT_NEW_GROUP + 1], bytes[AT_NEW_GROUP + 2]};
    sb->lineage = hb_get32(bytes + AT_LINEAGE);
    memcpy(&sb->bitmap, bytes + AT_BITMAP, sizeof sb->bitmap);
    return sb->descriptor_len <= HB_MAX_DESCRIPTOR_3 && sb->first_groups > 0;
}

static void encode_member(const struct hb_superblock *sb, uint32_t slot, uint8_t *entry) {
    const struct hb_holding *holding = &sb->holdings[slot];
    uint32_t state = sb->current & hb_one(slot)      ? STATE_CURRENT
                     : sb->rebuilding & hb_one(slot) ? STATE_REBUILDING
                                                     : STATE_LOST;
    uint32_t generation = sb->format >= 2 ? sb->in_sync_from[slot] : 0;
    if (sb->format >= 3) {
        state |= (generation ? STATE_IN_SYNC : 0) | (uint32_t)holding->rebuilt << REBUILT_SHIFT |
                 (uint32_t)holding->tracked << TRACKED_SHIFT;
        if (!generation) generation = holding->generation;
    }
    hb_put(entry, 8, sb->ids[slot]);
    hb_put(entry + ENTRY_AT_STATE, 4, state);
    hb_put(entry + ENTRY_AT_GENERATION, 4, generation);
}

static bool decode_member(const uint8_t *entry, uint32_t slot, struct hb_superblock *sb) {
    struct hb_holding *holding = &sb->holdings[slot];
    uint32_t state = hb_get32(entry + ENTRY_AT_STATE);
    uint32_t generation = hb_get32(entry + ENTRY_AT_GENERATION);
    sb->ids[slot] = hb_get64(entry);
    if (sb->format == 2 || (sb->format >= 3 && state & STATE_IN_SYNC))
        sb->in_sync_from[slot] = generation;
    if (sb->format >= 3) {
        *holding = (struct hb_holding){generation, state >> REBUILT_SHIFT & REGION_MASK,
                                       state >> TRACKED_SHIFT & REGION_MASK};
        state &= STATE_MASK;
    }
    if (state == STATE_CURRENT) sb->current |= hb_one(slot);
    if (state == STATE_REBUILDING) sb->rebuilding |= hb_one(slot);
    return state <= STATE_REBUILDING && holding->rebuilt <= holding->tracked &&
           holding->tracked <= hb_bitmap_regions_below(sb->stripe_count, sb->stripe_count);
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
    for (uint32_t slot = 0; slot < sb->member_count; slot++, entry += ENTRY_SIZE)
        encode_member(sb, slot, entry);
    memcpy(entry, sb->descriptor, sb->descriptor_len);
    if (sb->format >= 2) encode_format_2(sb, bytes);
    if (sb->format >= 3) encode_format_3(sb, bytes);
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
    if (format < 1 || format > HB_LATEST_FORMAT ||
        hb_get32(bytes + AT_FLAGS) & ~KNOWN_FLAGS[format])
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
    if (!fields_in_range(sb) || (format >= 2 && !decode_format_2(bytes, sb)) ||
        (format >= 3 && !decode_format_3(bytes, sb)))
        return HB_SUPERBLOCK_DAMAGED;

    const uint8_t *entry = bytes + AT_TABLE;
    for (uint32_t slot = 0; slot < sb->member_count; slot++, entry += ENTRY_SIZE)
        if (!decode_member(entry, slot, sb)) return HB_SUPERBLOCK_DAMAGED;
    memcpy(sb->descriptor, entry, sb->descriptor_len);
    return HB_SUPERBLOCK_VALID;
}

bool hb_superblock_shows(const uint8_t *bytes, const struct hb_identity *identity) {
    uint64_t id = hb_get64(bytes + AT_TABLE + identity->slot * ENTRY_SIZE);
    return memcmp(bytes, MAGIC, sizeof MAGIC) == 0 &&
           hb_get32(bytes + AT_CHECKSUM) == checksum(bytes) &&
           memcmp(bytes + AT_UUID, identity->uuid, 16) == 0 &&
           hb_get32(bytes + AT_SLOT) == identity->slot && hb_disk_id(id) == identity->disk_id &&
           hb_get64(bytes + AT_GENERATION) >= identity->least_generation;
}

bool hb_superblock_later(const struct hb_superblock *a, const struct hb_superblock *b) {
    return a->sealed != b->sealed ? a->sealed > b->sealed : a->generation > b->generation;
}
