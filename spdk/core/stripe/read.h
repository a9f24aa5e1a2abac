/* Runs a consumer's read in its stripe head. */
#ifndef HB_READ_H
#define HB_READ_H

#include "stripe/stripe_head.h"

void hb_run_read(struct hb_stripe_head *sh);

#endif
