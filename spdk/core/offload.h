/* Has the targets do a job's work on its band, group by group. What they leave, the caller does
 * itself. Each call sets the job's `offloaded` and `mended`, and calls `then(job)`, perhaps before
 * it returns. */
#ifndef HB_OFFLOAD_H
#define HB_OFFLOAD_H

#include "job.h"

/* Fills in the shards of `wanted` that need a repair or a check. `offloaded` has those that it got.
 */
void hb_offload_read(struct hb_job *job, hb_set wanted, hb_step *then);

/* Writes the band on the members of `wanted`. `offloaded` has those that have it now. */
void hb_offload_rebuild(struct hb_job *job, hb_set wanted, hb_step *then);

/* Checks and mends the band. `offloaded` has all members if it is sound now, and else none. */
void hb_offload_scrub(struct hb_job *job, hb_step *then);

#endif
