#include "member/bad_blocks.h"

/* These entries are kept free for writes that cut an extent in two. */
#define SPARE_EXTENTS 24u

static void unlock(struct hb_bad_blocks *bad) {
    atomic_store(&bad->any, bad->extents.count > 0);
    hb_spin_unlock(&bad->lock);
}

void hb_bad_blocks_get(struct hb_bad_blocks *bad, struct hb_extents *copy) {
    hb_spin_lock(&bad->lock);
    *copy = bad->extents;
    hb_spin_unlock(&bad->lock);
}

void hb_bad_blocks_set(struct hb_bad_blocks *bad, const struct hb_extents *extents) {
    hb_spin_lock(&bad->lock);
    bad->extents = *extents;
    unlock(bad);
}

bool hb_bad_blocks_meet(struct hb_bad_blocks *bad, struct hb_extent blocks) {
    if (!atomic_load(&bad->any)) return false;
    hb_spin_lock(&bad->lock);
    bool meets = hb_extents_meet(&bad->extents, blocks.first, blocks.end);
    hb_spin_unlock(&bad->lock);
    return meets;
}

bool hb_bad_blocks_add(struct hb_bad_blocks *bad, const uint64_t *blocks, uint32_t count) {
    hb_spin_lock(&bad->lock);
    struct hb_extents more = bad->extents;
    bool fits = true;
    for (uint32_t i = 0; i < count; i++) fits &= hb_extents_add(&more, blocks[i], blocks[i] + 1);
    fits &= more.count <= HB_MAX_EXTENTS - SPARE_EXTENTS || more.count <= bad->extents.count;
    if (fits) bad->extents = more;
    unlock(bad);
    return fits;
}

bool hb_bad_blocks_cure(struct hb_bad_blocks *bad, struct hb_extent blocks) {
    hb_spin_lock(&bad->lock);
    bool fits = hb_extents_remove(&bad->extents, blocks.first, blocks.end);
    unlock(bad);
    return fits;
}
