/* The bitmap of superblock format 3, which says what the members that are not current still hold.
 * The stripes are cut into regions of equal size, with one bit each. */
#ifndef HB_BITMAP_H
#define HB_BITMAP_H

#include <stdbool.h>
#include <stdint.h>

#define HB_BITMAP_REGIONS 3072u

struct hb_bitmap {
    uint8_t bytes[HB_BITMAP_REGIONS / 8];
};

/* A member is right in the regions below `rebuilt`, and in those below `tracked` whose bit is
 * clear, except for the stripes that the journal names. */
struct hb_holding {
    uint32_t generation; /* that it has reached, or 0 if it is not to be taken back */
    uint16_t rebuilt, tracked;
};

static inline bool hb_bitmap_has(const struct hb_bitmap *bitmap, uint32_t region) {
    return bitmap->bytes[region / 8] >> region % 8 & 1;
}

static inline void hb_bitmap_add(struct hb_bitmap *bitmap, uint32_t region) {
    bitmap->bytes[region / 8] |= (uint8_t)(1 << region % 8);
}

/* Returns the least n for which regions of 2^n stripes number at most `most`. */
static inline uint32_t hb_region_shift(uint64_t stripe_count, uint32_t most) {
    uint32_t shift = 0;
    while ((stripe_count - 1) >> shift >= most) shift++;
    return shift;
}

/* Returns how many of the bitmap's regions lie wholly below this stripe. */
static inline uint32_t hb_bitmap_regions_below(uint64_t stripe_count, uint64_t stripe) {
    uint32_t shift = hb_region_shift(stripe_count, HB_BITMAP_REGIONS);
    return (uint32_t)(stripe == stripe_count ? ((stripe - 1) >> shift) + 1 : stripe >> shift);
}

#endif
