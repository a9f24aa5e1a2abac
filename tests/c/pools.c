/* Pools that have been freed leave no memory behind. */
#include "fixture.h"

int main(void)
{
    const size_t before = heap_in_use();
    set_up();
    for (size_t i = 0; i < 1000 && !failures; i++) {
        hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
        hierec_stripe stripes[] = { whole_stripe(), whole_stripe() };
        SUCCEEDS(hierec_pool_new(2, &batch.pool));
        GIVES(HIEREC_ERR_CORRUPT, hierec_verify_batch(code, stripes, 2, &batch));
        hierec_pool_free(batch.pool);
    }
    const size_t left = heap_in_use() - before;
    printf("%zu bytes are left\n", left);
    EXPECT(left < 1 << 16);
    return finish();
}
