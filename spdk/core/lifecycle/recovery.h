/* Brings an array into service: as it starts, and when enough members are back after it has failed.
 * Also lets members that were offline rejoin a working array. Runs on the home channel. */
#ifndef HB_RECOVERY_H
#define HB_RECOVERY_H

#include "stripe/replay.h"

struct hb_array;

struct hb_recovery {
    bool is_running;
    bool force, wants_replay;
    uint32_t format; /* to go on with */
    bool journal;
    uint64_t resume_at; /* when to stop waiting for the last members, or 0 */
    hb_set rejoined;
    hb_step *then;
    struct hb_replay replay;
    struct hb_request request;
};

/* For an array whose members have joined, with `format`, `journal`, `force` and `wants_replay` set.
 * Calls `then(array)` when it is in service or has failed. */
void hb_recovery_start(struct hb_array *array, hb_step *then);

/* Returns true when no recovery is running. */
bool hb_recovery_advance(struct hb_array *array);

#endif
