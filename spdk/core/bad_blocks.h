/* The array's blocks whose contents are lost. Reading one is an error until it has been written.
 * Any thread may call these. A change is durable after the next hb_record_commit. */
#ifndef HB_BAD_BLOCKS_H
#define HB_BAD_BLOCKS_H

#include "extents.h"
#include "request.h"
#include "spinlock.h"

struct hb_bad_blocks {
    atomic_bool any;
    hb_spinlock lock;
    struct hb_extents extents;
};

void hb_bad_blocks_get(struct hb_bad_blocks *bad, struct hb_extents *copy);
void hb_bad_blocks_set(struct hb_bad_blocks *bad, const struct hb_extents *extents);

/* Whether the request covers one. */
bool hb_bad_blocks_meet(const struct hb_request *request);

/* Adds all of these, or none if there is no room. */
bool hb_bad_blocks_add(struct hb_bad_blocks *bad, const uint64_t *blocks, uint32_t count);

/* Takes out those that the request covers, unless the list has no room for the pieces. */
bool hb_bad_blocks_cure(const struct hb_request *request);

#endif
