/* The array's blocks whose contents are lost. Reading one is an error until it has been written.
 * Any thread may call these. A change is durable after the next hb_metadata_commit. */
#ifndef HB_BAD_BLOCKS_H
#define HB_BAD_BLOCKS_H

#include "base/spinlock.h"
#include "format/extents.h"

struct hb_bad_blocks {
    atomic_bool any;
    hb_spinlock lock;
    struct hb_extents extents;
};

void hb_bad_blocks_get(struct hb_bad_blocks *bad, struct hb_extents *copy);
void hb_bad_blocks_set(struct hb_bad_blocks *bad, const struct hb_extents *extents);

/* Returns whether any of these blocks is bad. */
bool hb_bad_blocks_meet(struct hb_bad_blocks *bad, struct hb_extent blocks);

/* Adds all of these, or none if there is no room. */
bool hb_bad_blocks_add(struct hb_bad_blocks *bad, const uint64_t *blocks, uint32_t count);

/* Takes these blocks off the list, unless it has no room for the pieces that remain. */
bool hb_bad_blocks_cure(struct hb_bad_blocks *bad, struct hb_extent blocks);

#endif
