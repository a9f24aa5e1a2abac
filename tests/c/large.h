/* A stripe that is large enough to be divided between a pool's threads. */
#ifndef LARGE_H
#define LARGE_H

#include "fixture.h"

enum { LARGE_LEN = 128 << 10 };

typedef struct {
    uint8_t bytes[SHARDS][LARGE_LEN], *shards[SHARDS];
} large_stripe;

/* Fills the stripe, encodes and damages it, and corrects it, all on the pool. Returns whether all came out right. */
static inline int works_on(hierec_pool *pool, large_stripe *large, uint8_t seed)
{
    const hierec_batch_options batch = { sizeof batch, pool, HIEREC_STORES_AUTO };
    hierec_report report = HIEREC_REPORT_INIT;
    hierec_stripe stripe = { .shards = large->shards, .shard_count = SHARDS, .len = LARGE_LEN, .report = &report };
    for (size_t i = 0; i < SHARDS; i++)
        large->shards[i] = memset(large->bytes[i], (uint8_t)(seed + i), LARGE_LEN);
    if (hierec_encode_batch(code, &stripe, 1, &batch) != HIEREC_OK)
        return 0;
    large->bytes[1][0] ^= 1;
    large->bytes[8][LARGE_LEN - 1] ^= 1;
    return hierec_correct_batch(code, &stripe, 1, NULL, &batch) == HIEREC_OK && report.corrected_bytes == 2 &&
           large->bytes[1][0] == (uint8_t)(seed + 1) &&
           hierec_verify(code, READ_ONLY(large->shards), SHARDS, LARGE_LEN, NULL) == HIEREC_OK;
}

#endif
