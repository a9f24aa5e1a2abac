/* Runs a consumer's reads, writes and flushes in their stripe heads. */
#ifndef HB_TRANSFER_H
#define HB_TRANSFER_H

#include "stripe/stripe_head.h"

void hb_run_read(struct hb_stripe_head *sh);
void hb_run_write(struct hb_stripe_head *sh);
void hb_run_flush(struct hb_stripe_head *sh);

#endif
