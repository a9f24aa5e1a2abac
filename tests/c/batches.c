/* A long batch, in which stripes that are refused at once stand among those that run. */
#include "fixture.h"

enum { STRIPES = 101 };

static void run(hierec_pool *pool)
{
    static uint8_t disks[STRIPES][SHARDS][LEN], *tables[STRIPES][SHARDS];
    static const uint8_t unknown[SHARDS] = { 9 };
    hierec_stripe stripes[STRIPES];
    hierec_report reports[STRIPES];
    for (size_t s = 0; s < STRIPES; s++) {
        memcpy(disks[s], untouched, sizeof untouched);
        for (size_t i = 0; i < SHARDS; i++)
            tables[s][i] = disks[s][i];
        reports[s] = (hierec_report)HIEREC_REPORT_INIT;
        stripes[s] = (hierec_stripe){ .shards = tables[s], .shard_count = SHARDS, .len = LEN, .report = &reports[s] };
        stripes[s].states = s % 7 == 5 ? unknown : NULL;
        tables[s][2] = s % 7 == 3 ? NULL : tables[s][2];
    }
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    batch.pool = pool;
    GIVES(HIEREC_ERR_NULL, hierec_correct_batch(code, stripes, STRIPES, NULL, &batch));
    for (size_t s = 0; s < STRIPES; s++) {
        const int32_t wanted = s % 7 == 5 ? HIEREC_ERR_STATE : s % 7 == 3 ? HIEREC_ERR_NULL : HIEREC_OK;
        EXPECT(stripes[s].status == wanted && reports[s].corrected_bytes == (wanted == HIEREC_OK));
        EXPECT((disks[s][0][0] != untouched[0][0]) == (wanted == HIEREC_OK));
    }
}

int main(void)
{
    hierec_pool *pool;
    set_up();
    run(NULL);
    SUCCEEDS(hierec_pool_new(2, &pool));
    run(pool);
    hierec_pool_free(pool);
    return finish();
}
