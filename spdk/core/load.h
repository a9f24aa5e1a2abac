/* Brings a band into its job: reads, repairs what is missing, checks, and writes mends back. */
#ifndef HB_LOAD_H
#define HB_LOAD_H

#include "job.h"

/* Fills the shards of `wanted`, sets `loaded` to say whether that worked, and calls `then(job)`.
 * With verification on, the shards of `checked` are verified too. */
void hb_load(struct hb_job *job, hb_set wanted, hb_set checked, hb_step *then);

/* The same, but it reads every valid member and uses every check. */
void hb_load_all(struct hb_job *job, hb_set wanted, hb_step *then);

#endif
