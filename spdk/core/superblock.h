/* The superblock and its bytes, format 1. docs/spdk.md has the table of fields. */
#ifndef HB_SUPERBLOCK_H
#define HB_SUPERBLOCK_H

#include <stdbool.h>

#include "set.h"

#define HB_SUPERBLOCK_SIZE 4096u
#define HB_SUPERBLOCK_COPIES 2u
#define HB_SUPERBLOCK_STRIDE (64u << 10) /* copy n lies at n times this */
#define HB_HEADER_SIZE (HB_SUPERBLOCK_COPIES * HB_SUPERBLOCK_STRIDE)
#define HB_MAX_DESCRIPTOR 2976u /* what the fields and a full member table leave */

struct hb_superblock {
    uint8_t uuid[16];
    uint64_t generation;
    uint64_t sealed; /* the last generation known to have reached every current member */
    bool clean;      /* stopped with every stripe consistent */
    uint64_t data_offset, stripe_count;
    uint32_t block_size, strip_size;
    uint32_t place, member_count;
    hb_set current, rebuilding;   /* a member in neither is lost */
    uint64_t ids[HB_MAX_MEMBERS]; /* random, and new whenever a place is filled */
    uint32_t descriptor_len;
    uint8_t descriptor[HB_MAX_DESCRIPTOR];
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

/* Whether `a` is later than `b`. Sealed generations decide first: one that was never sealed may
 * come from an update that was cut short, and the array may have gone on without it. */
bool hb_superblock_later(const struct hb_superblock *a, const struct hb_superblock *b);

#endif
