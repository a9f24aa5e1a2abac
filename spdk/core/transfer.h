/* What the caller's requests do with their jobs. */
#ifndef HB_TRANSFER_H
#define HB_TRANSFER_H

#include "job.h"

void hb_run_read(struct hb_job *job);
void hb_run_write(struct hb_job *job);
void hb_run_flush(struct hb_job *job);

#endif
