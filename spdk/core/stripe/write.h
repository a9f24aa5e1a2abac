/* Runs a consumer's writes and flushes in their stripe heads. */
#ifndef HB_WRITE_H
#define HB_WRITE_H

#include "stripe/stripe_head.h"

void hb_run_write(struct hb_stripe_head *sh);
void hb_run_flush(struct hb_stripe_head *sh);

#endif
