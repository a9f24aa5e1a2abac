/* The shape of an array: its code, and where the stripes lie on the members. */
#ifndef HB_LAYOUT_H
#define HB_LAYOUT_H

#include <hierec.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "base/error.h"
#include "base/host.h"
#include "format/superblock.h"

#define HB_MIN_STRIP_SIZE 4096u
#define HB_MAX_STRIPE_SIZE (8u << 20) /* parity included */

struct hb_group {
    hierec_group shape;
    uint32_t first, count, local_bound;
    hb_set members;
};

/* A range of a stripe's data, in bytes. */
struct hb_span {
    uint32_t start, len;
};

/* Once an array runs, any thread may read its layout, and nothing changes but `grown`. */
struct hb_layout {
    hierec_code *code;
    uint32_t member_count, data_count, group_count;
    uint32_t stream_count; /* of a summary */
    hb_set all;
    hb_set data;    /* of the shards: placement.h gives their slots */
    hb_set coupled; /* the groups whose parity also depends on the others' data */
    struct hb_group groups[HB_MAX_GROUPS];
    uint8_t group_of[HB_MAX_MEMBERS];
    uint8_t data_shards[HB_MAX_MEMBERS]; /* in order */
    uint32_t block_size, strip_size;
    uint32_t stripe_size; /* data only */
    uint64_t data_offset, stripe_count;
    bool rotates;

    /* The array's bytes fill the first segment of every stripe, then the second, and so on. The
     * first is the data of the groups that it was made with, and each added group is one more. */
    uint32_t segment_count;
    struct hb_span segments[HB_MAX_GROUPS];
    struct hb_layout *_Atomic grown; /* the layout with the next group, once that is being added */
};

/* Takes the code over, even on failure. The caller sets data_offset, stripe_count and rotates. */
int hb_layout_init(struct hb_layout *layout, hierec_code *code, uint32_t block_size,
                   uint64_t strip_size, struct hb_error *error);

/* Makes the layout with one more group. The caller frees `*grown`, even on failure. */
int hb_layout_grow(const struct hb_layout *layout, const hierec_group *group,
                   struct hb_layout **grown, struct hb_error *error);

/* Fills in every field from a superblock. */
int hb_layout_adopt(struct hb_layout *layout, const struct hb_superblock *superblock,
                    struct hb_error *error);

/* Does the reverse, for format 3. */
void hb_layout_describe(const struct hb_layout *layout, struct hb_superblock *superblock);

/* Both also free the layouts that have grown from this one. The second takes NULL too. */
void hb_layout_fini(struct hb_layout *layout);
void hb_layout_free(struct hb_layout *layout);

/* Returns the grown layout if there is one, and else this one. */
static inline const struct hb_layout *hb_layout_widest(const struct hb_layout *layout) {
    const struct hb_layout *grown = atomic_load(&layout->grown);
    return grown ? grown : layout;
}

static inline uint64_t hb_layout_size(const struct hb_layout *layout) {
    return layout->stripe_count * layout->stripe_size;
}

/* Returns the members that hold data in some stripe. */
static inline hb_set hb_layout_data_members(const struct hb_layout *layout) {
    return layout->rotates ? layout->all : layout->data;
}

/* Fails unless the device has the layout's block size and room for all its stripes. */
int hb_layout_check_device(const struct hb_layout *layout, const struct hb_device *device,
                           struct hb_error *error);

/* Every member of each group that has a member in the set. */
hb_set hb_layout_groups_of(const struct hb_layout *layout, hb_set set);

/* Fills in the shard states for the library. A shard that is wanted and not present is rebuilt. */
void hb_states(uint32_t count, hb_set present, hb_set wanted, uint8_t *states);

/* Returns the array's blocks that hold this range of its bytes. */
static inline struct hb_extent hb_layout_blocks(const struct hb_layout *layout, uint64_t offset,
                                                uint32_t len) {
    int shift = __builtin_ctz(layout->block_size);
    return (struct hb_extent){offset >> shift, (offset + len) >> shift};
}

/* Where a stripe's strip begins on each member. */
static inline uint64_t hb_layout_offset(const struct hb_layout *layout, uint64_t stripe) {
    return layout->data_offset + stripe * layout->strip_size;
}

#endif
