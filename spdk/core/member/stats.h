/* Counts of what went wrong and what was repaired, since the array started. The unit is one band of
 * one request; members are counted by slot. */
#ifndef HB_STATS_H
#define HB_STATS_H

#include "base/counter.h"
#include "base/set.h"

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
    struct hb_group_stats groups[HB_MAX_GROUPS];
};

#endif
