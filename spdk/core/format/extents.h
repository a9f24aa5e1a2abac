/* A set of the array's blocks, as a short list of ranges. */
#ifndef HB_EXTENTS_H
#define HB_EXTENTS_H

#include <stdbool.h>
#include <stdint.h>

#define HB_MAX_EXTENTS 200u

/* In ascending order. None is empty, and no two touch. */
struct hb_extents {
    uint32_t count;
    struct hb_extent {
        uint64_t first, end;
    } list[HB_MAX_EXTENTS];
};

bool hb_extents_meet(const struct hb_extents *set, uint64_t first, uint64_t end);
uint64_t hb_extents_blocks(const struct hb_extents *set);

/* Each returns false, and changes nothing, if the result does not fit. */
bool hb_extents_add(struct hb_extents *set, uint64_t first, uint64_t end);
bool hb_extents_remove(struct hb_extents *set, uint64_t first, uint64_t end);

#endif
