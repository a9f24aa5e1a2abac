/* The superblock and its bytes, formats 1 to 3. docs/format.md has the table of fields. */
#ifndef HB_SUPERBLOCK_H
#define HB_SUPERBLOCK_H

#include <hierec.h>
#include <stdbool.h>

#include "base/set.h"
#include "format/bitmap.h"
#include "format/extents.h"

#define HB_SUPERBLOCK_SIZE 4096u
#define HB_SUPERBLOCK_COPIES 2u
#define HB_SUPERBLOCK_STRIDE (64u << 10) /* copy n lies at n times this */
#define HB_HEADER_SIZE (HB_SUPERBLOCK_COPIES * HB_SUPERBLOCK_STRIDE)
#define HB_MAX_DESCRIPTOR 2976u  /* what the fields and a full member table leave */
#define HB_MAX_DESCRIPTOR_2 568u /* and in format 2, the bad blocks */
#define HB_MAX_DESCRIPTOR_3 144u /* and in format 3, the bitmap. Default points fit in all */
#define HB_LATEST_FORMAT 3u
#define HB_MAX_JOURNAL_SIZE (1u << 30)

/* Whether writes go through the journal, and which entries belong to it. */
struct hb_journal_label {
    bool is_on;
    uint64_t id;
};

struct hb_superblock {
    uint32_t format;
    uint8_t uuid[16];
    uint64_t generation;
    uint64_t sealed; /* the last generation known to have reached every current member */
    bool clean;      /* stopped with every stripe consistent */
    uint64_t data_offset, stripe_count;
    uint32_t block_size, strip_size;
    uint32_t slot, member_count;
    hb_set current, rebuilding;   /* a member in neither is lost */
    uint64_t ids[HB_MAX_MEMBERS]; /* random, and new whenever a member joins */
    uint32_t descriptor_len;
    uint8_t descriptor[HB_MAX_DESCRIPTOR];

    /* From format 2 on. */
    bool needs_scrub; /* stripes may be torn in a way that the journal does not cover */
    struct hb_journal_label journal;
    uint32_t journal_size; /* between the header and the data; with 0 it lies within the header */
    struct hb_extents bad_blocks;
    /* Not 0 for a member that has missed no write although it was lost: the generation it has
     * reached. Release 1.1 ignores these and writes zeros, which is safe, because 0 claims nothing.
     */
    uint32_t in_sync_from[HB_MAX_MEMBERS];

    /* From format 3 on. */
    bool rotates;
    uint32_t first_groups;  /* how many the array was made with; the others were added */
    hierec_group new_group; /* that is being added, and is not in the descriptor yet; or zeros */
    /* Random, and new at each start that may part the array from members which hold newer data. */
    uint32_t lineage;
    struct hb_bitmap bitmap;
    struct hb_holding holdings[HB_MAX_MEMBERS];
};

/* Returns the half of a member's id that stays when the same disk joins again. */
static inline uint32_t hb_disk_id(uint64_t id) { return (uint32_t)id; }

static inline hb_set hb_superblock_in_sync(const struct hb_superblock *sb) {
    hb_set set = 0;
    HB_EACH(slot, hb_first(sb->member_count)) {
        if (sb->in_sync_from[slot]) set |= hb_one(slot);
    }
    return set;
}

/* Returns whether stripes may be torn that the journal does not cover. */
static inline bool hb_superblock_may_be_torn(const struct hb_superblock *sb) {
    return !sb->clean && (!sb->journal.is_on || sb->needs_scrub);
}

/* What a member's superblock must say. */
struct hb_identity {
    const uint8_t *uuid;
    uint32_t slot, disk_id;
    uint64_t least_generation;
};

/* In rising order of how much was learned. */
enum hb_superblock_status {
    HB_SUPERBLOCK_NONE,
    HB_SUPERBLOCK_DAMAGED,
    HB_SUPERBLOCK_VALID,
    HB_SUPERBLOCK_NEWER_FORMAT,
};

/* `bytes` has HB_SUPERBLOCK_SIZE bytes in both. */
void hb_superblock_encode(const struct hb_superblock *superblock, uint8_t *bytes);
enum hb_superblock_status hb_superblock_decode(const uint8_t *bytes,
                                               struct hb_superblock *superblock);

/* Returns whether `bytes` is a whole superblock of this member. One flipped bit could otherwise
 * turn a neighbour's into it. */
bool hb_superblock_shows(const uint8_t *bytes, const struct hb_identity *identity);

/* Whether `a` is later than `b`. Sealed generations decide first: one that was never sealed may
 * come from an update that was cut short, and the array may have gone on without it. */
bool hb_superblock_later(const struct hb_superblock *a, const struct hb_superblock *b);

#endif
