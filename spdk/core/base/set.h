/* Sets of members: bit i stands for the member in slot i. Sets of shards use the same type. */
#ifndef HB_SET_H
#define HB_SET_H

#include <stdint.h>

#define HB_MAX_MEMBERS 64
#define HB_MAX_GROUPS (HB_MAX_MEMBERS / 2)

typedef uint64_t hb_set;

static inline hb_set hb_one(uint32_t slot) { return (hb_set)1 << slot; }

/* Returns the slots from 0 to count - 1. */
static inline hb_set hb_first(uint32_t count) {
    return count == HB_MAX_MEMBERS ? ~(hb_set)0 : hb_one(count) - 1;
}

static inline uint32_t hb_count(hb_set set) { return (uint32_t)__builtin_popcountll(set); }

/* Returns the lowest slot of a set that is not empty. */
static inline uint32_t hb_lowest(hb_set set) { return (uint32_t)__builtin_ctzll(set); }

/* Runs the next statement for each slot of the set, in ascending order. */
#define HB_EACH(slot, set)                                                                         \
    for (hb_set rest_##slot = (set), slot;                                                         \
         rest_##slot && (slot = (hb_set)__builtin_ctzll(rest_##slot), 1);                          \
         rest_##slot &= rest_##slot - 1)

#endif
