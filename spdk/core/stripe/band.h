/* Cuts a consumer's request into bands, and copies between its buffers and the band's shards. */
#ifndef HB_BAND_H
#define HB_BAND_H

#include "stripe/stripe_head.h"

/* Moves to the next band that the request's span touches, of at most `longest` bytes, and sets
 * `touched` and `covered`. Returns false if there is none.
 *
 * Bands end where the span starts or ends within a strip, so that it covers all that it touches.
 * But a write of a strip or more changes every column anyway, and takes one band rather than three.
 */
bool hb_band_next(struct hb_stripe_head *sh, uint32_t longest);

/* Copies the shards of these members to a read's buffers. */
void hb_band_hand_over(struct hb_stripe_head *sh, hb_set members);

/* Puts what the span writes to this member's shard into `shard`, and leaves its other bytes. */
void hb_band_overlay(const struct hb_stripe_head *sh, uint32_t slot, uint8_t *shard);

#endif
