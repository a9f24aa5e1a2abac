/* Finds and mends wrong bytes in the shards that a job has read, and rebuilds those it lacks.
 * Each call returns whether the wanted shards are right, and adds to the job's `mended`. */
#ifndef HB_CHECK_H
#define HB_CHECK_H

#include "job.h"

/* Whether each group to be checked still has a check of its own, and holds all that is missing. */
bool hb_check_local_possible(const struct hb_job *job, hb_set available);

/* On failure, the shards that it changed leave the job's `have`, to be read again. */
bool hb_check_local(struct hb_job *job);

bool hb_check_global(struct hb_job *job);
bool hb_check_resync(struct hb_job *job);

#endif
