/* rayon frees its record of an ended thread late, so some are always left. Those of 1000 pools would take 4 MiB. */
#include "fixture.h"
#include <malloc.h>

static size_t heap_in_use(void)
{
#if __GLIBC__ == 2 && __GLIBC_MINOR__ >= 33 && !defined __SANITIZE_ADDRESS__
    return mallinfo2().uordblks;
#else
    puts("SKIPPED the memory that pools leave behind: only glibc's own heap can be measured");
    exit(0);
#endif
}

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
    EXPECT(left < 1 << 20);
    return finish();
}
