/* Counts of what went wrong and what was mended, since the array started. The unit is one band of
 * one request; members are counted by place. */
#ifndef HB_STATS_H
#define HB_STATS_H

#include <stdatomic.h>

#include "set.h"

typedef _Atomic uint64_t hb_counter;

struct hb_member_stats {
    hb_counter read_errors, write_errors;
    hb_counter local_repairs, global_repairs;         /* missing bytes were worked out */
    hb_counter local_corrections, global_corrections; /* wrong bytes were found */
    hb_counter target_repairs, target_corrections;    /* those of either kind that a target did */
};

struct hb_group_stats {
    hb_counter commands, failed_commands;
};

struct hb_stats {
    hb_counter uncorrectable;   /* loads that failed */
    hb_counter parity_rewrites; /* torn bands whose data was taken as it stood */
    struct hb_member_stats members[HB_MAX_MEMBERS];
    struct hb_group_stats groups[HB_MAX_MEMBERS / 2];
};

static inline void hb_tally(hb_counter *counter) {
    atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

#endif
