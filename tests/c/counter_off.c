/* With the time-stamp counter switched off, reading it raises SIGSEGV. Each documented way around that must work. */
#define _GNU_SOURCE
#include "large.h"
#include <sys/prctl.h>

enum { DATA = 10, ALL = 14, LONG = 64 << 10 };
static uint8_t memory[ALL][LONG], *stripe[ALL];

static hierec_code *create(void)
{
    hierec_code *made = NULL;
    SUCCEEDS(hierec_code_new_isal(DATA, ALL - DATA, &made));
    return made;
}

static hierec_code *create_with(const char *variable, const char *value)
{
    setenv(variable, value, 1);
    hierec_code *made = create();
    unsetenv(variable);
    return made;
}

static void use(hierec_code *made)
{
    memory[0][0]++;
    SUCCEEDS(hierec_encode(made, stripe, ALL, LONG));
    SUCCEEDS(hierec_verify(made, READ_ONLY(stripe), ALL, LONG, NULL));
    memory[3][7] = 1;
    SUCCEEDS(hierec_correct(made, stripe, ALL, LONG, NULL, NULL, NULL));
    EXPECT(memory[3][7] == 0);
    hierec_code_free(made);
}

/* AddressSanitizer's own allocator reads the counter. */
static int switch_counter_off(void)
{
#ifdef __SANITIZE_ADDRESS__
    return 0;
#else
    return prctl(PR_SET_TSC, PR_TSC_SIGSEGV, 0, 0, 0) == 0;
#endif
}

int main(void)
{
    /* This profile probes on any CPU. */
    setenv("HIEREC_PROFILE", "zen4", 1);
    set_up();
    for (size_t i = 0; i < ALL; i++) stripe[i] = memory[i];
    hierec_code *usual = create();
    hierec_code *switched = create_with("HIEREC_PROBE", "0"), *scalar = create_with("HIEREC_KERNEL", "scalar");
    if (!switch_counter_off()) printf("SKIPPED switching the counter off: it needs real x86-64, and no sanitizer\n");

    hierec_batch_options cached = HIEREC_BATCH_OPTIONS_INIT;
    cached.stores = HIEREC_STORES_CACHED;
    hierec_stripe batch = { .shards = stripe, .shard_count = ALL, .len = LONG };
    SUCCEEDS(hierec_encode_batch(usual, &batch, 1, &cached));
    hierec_code_free(usual);
    use(switched);
    use(scalar);
    use(create());

    /* A pool's threads inherit the counter's state, and keep it when their maker has it back on. */
    static large_stripe large;
    hierec_pool *pool = NULL;
    SUCCEEDS(hierec_pool_new(2, &pool));

    prctl(PR_SET_TSC, PR_TSC_ENABLE, 0, 0, 0);
    EXPECT(works_on(pool, &large, 1));
    hierec_pool_free(pool);
    return finish();
}
