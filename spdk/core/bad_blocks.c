#include "bad_blocks.h"

#include "state.h"

/* Kept free for the writes that cut an extent in two. */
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

static struct hb_extent blocks_of(const struct hb_request *request) {
    uint32_t size = request->channel->array->layout.block_size;
    return (struct hb_extent){request->offset / size, (request->offset + request->len) / size};
}

bool hb_bad_blocks_meet(const struct hb_request *request) {
    struct hb_bad_blocks *bad = &request->channel->array->bad_blocks;
    if (!atomic_load(&bad->any)) return false;
    struct hb_extent blocks = blocks_of(request);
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

bool hb_bad_blocks_cure(const struct hb_request *request) {
    struct hb_bad_blocks *bad = &request->channel->array->bad_blocks;
    struct hb_extent blocks = blocks_of(request);
    hb_spin_lock(&bad->lock);
    bool fits = hb_extents_remove(&bad->extents, blocks.first, blocks.end);
    unlock(bad);
    return fits;
}
