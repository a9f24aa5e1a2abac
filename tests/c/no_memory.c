/* Each allocation of a call fails in turn, however small. The call says so, and neither prints nor aborts. */
#define _GNU_SOURCE
#include "large.h"
#include <errno.h>

#if !defined __GLIBC__ || defined __SANITIZE_ADDRESS__
int main(void)
{
    puts("SKIPPED failing each allocation: it needs glibc's own heap");
    return 0;
}
#else
void *__libc_malloc(size_t), *__libc_realloc(void *, size_t), *__libc_calloc(size_t, size_t), *__libc_memalign(size_t, size_t);

/* How many more allocations succeed. */
static long granted = -1;

static int is_refused(void)
{
    return __atomic_fetch_sub(&granted, 1, __ATOMIC_RELAXED) == 0;
}

void *malloc(size_t size)
{
    return is_refused() ? NULL : __libc_malloc(size);
}

void *realloc(void *old, size_t size)
{
    return is_refused() ? NULL : __libc_realloc(old, size);
}

void *calloc(size_t count, size_t size)
{
    return is_refused() ? (errno = ENOMEM, NULL) : __libc_calloc(count, size);
}

int posix_memalign(void **out, size_t alignment, size_t size)
{
    return is_refused() || !(*out = __libc_memalign(alignment, size)) ? ENOMEM : 0;
}

#define SURVIVES(call)                                                                     \
    do {                                                                                   \
        int32_t status;                                                                    \
        long tries = 0;                                                                    \
        do                                                                                 \
            granted = tries++;                                                             \
        while ((status = call) == HIEREC_ERR_NO_MEMORY || status == HIEREC_ERR_THREADS);   \
        granted = -1;                                                                      \
        expect_status(HIEREC_OK, status, #call, __LINE__);                                 \
        expect(tries > 1, "never short of memory: " #call, __LINE__);                      \
    } while (0)

int main(void)
{
    static large_stripe large;
    const uint32_t parity[] = { 4, 12 };
    hierec_code *made;
    hierec_plan *plan;
    hierec_matrix *matrix;
    hierec_workspace *workspace;
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    /* Even the first signature, which reads the variables, takes no memory. */
    static uint8_t signatures[SHARDS][HIEREC_SIGNATURE_LEN];
    setenv("HIEREC_PROFILE", "default", 1);
    granted = 0;
    const int32_t signing = hierec_sign(signatures[1], untouched[0], LEN);
    granted = -1;
    SUCCEEDS(signing);
    /* The standard library would copy these without a way to fail. */
    unsetenv("HIEREC_KERNEL");
    unsetenv("HIEREC_PROFILE");
    unsetenv("HIEREC_PROBE");
    set_up();
    SURVIVES(hierec_code_new(groups, 2, &made));
    SURVIVES(hierec_code_add_group(code, groups, &made));
    SURVIVES(hierec_code_select_parity(code, parity, 2, &made));
    SURVIVES(hierec_plan_new(code, states, NULL, SHARDS, &plan));
    SURVIVES(hierec_plan_add_share(plan, 1, untouched[1], shards, SHARDS, LEN));
    SURVIVES(hierec_code_new_compatible("jerasure", 10, 4, &made));
    uint32_t verdict;
    uint8_t suspects[SHARDS];
    signatures[1][0] = 1;
    SURVIVES(hierec_locate(code, signatures[0], SHARDS, NULL, NULL, &verdict, suspects));
    EXPECT(verdict == HIEREC_VERDICT_SUSPECTS && suspects[1]);
    SURVIVES(hierec_plan_new_add(code, &plan));
    SURVIVES(hierec_matrix_new(bytes[0], 3, 2, &matrix));
    SURVIVES(hierec_workspace_new(code, 0, &workspace));
    SURVIVES(hierec_pool_new(2, &batch.pool));
    SURVIVES(hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, states));
    SURVIVES(hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, NULL));
    SURVIVES(hierec_reconstruct(code, shards, SHARDS, LEN, states));

    hierec_stripe stripe = { .shards = large.shards, .shard_count = SHARDS, .len = LARGE_LEN / 4 };
    EXPECT(works_on(batch.pool, &large, 1));
    large.bytes[1][9] = 0;
    SURVIVES(hierec_correct_batch(code, &stripe, 1, NULL, &batch));
    EXPECT(large.bytes[1][9] == 2);
    SURVIVES(hierec_encode_batch(code, &stripe, 1, &batch));
    hierec_pool_free(batch.pool);
    return finish();
}
#endif
