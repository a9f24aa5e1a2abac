/* What a pool's threads must not take from their host: its signals, its limits and its cancellations. */
#define _GNU_SOURCE
#include "large.h"
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

static large_stripe large;

/* The C library puts this on every thread's stack. */
__thread volatile char host_variables[3 << 20];

/* A host that blocks a signal after it made the pool, to wait for it, must get it. A worker would die of it. */
static void signals_reach_the_host(void)
{
    hierec_pool *pool;
    sigset_t wanted, before, after;
    pthread_sigmask(SIG_BLOCK, NULL, &before);
    SUCCEEDS(hierec_pool_new(4, &pool));
    pthread_sigmask(SIG_BLOCK, NULL, &after);
    const int signals[] = { SIGTERM, SIGINT, SIGHUP, SIGUSR1, SIGALRM, SIGRTMIN + 1 };
    for (size_t i = 0; i < sizeof signals / sizeof signals[0]; i++) {
        int taken = 0;
        EXPECT(sigismember(&before, signals[i]) == sigismember(&after, signals[i]));
        sigemptyset(&wanted);
        sigaddset(&wanted, signals[i]);
        pthread_sigmask(SIG_BLOCK, &wanted, NULL);
        kill(getpid(), signals[i]);
        EXPECT(works_on(pool, &large, 1));
        EXPECT(sigwait(&wanted, &taken) == 0 && taken == signals[i]);
    }
    hierec_pool_free(pool);
}

static uint8_t *lazy;
static char faulting_thread[16];

static void map_on_demand(int signal)
{
    (void)signal;
    mprotect(lazy, LARGE_LEN, PROT_READ);
    pthread_getname_np(pthread_self(), faulting_thread, sizeof faulting_thread);
}

/* A worker's own fault reaches the host's handler, even if the thread that made the pool had blocked it. */
static void faults_reach_their_handler(void)
{
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    hierec_stripe stripe = { .shards = large.shards, .shard_count = SHARDS, .len = LARGE_LEN };
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    SUCCEEDS(hierec_pool_new(2, &batch.pool));
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    large.shards[0] = lazy = mmap(NULL, LARGE_LEN, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    signal(SIGSEGV, map_on_demand);
    SUCCEEDS(hierec_encode_batch(code, &stripe, 1, &batch));
    signal(SIGSEGV, SIG_DFL);
    EXPECT(strncmp(faulting_thread, "hierec-", 7) == 0);
    hierec_pool_free(batch.pool);
}

/* In a frame of its own: AddressSanitizer leaves its marks on a frame that a cancellation unwinds, and trips on them. */
__attribute__((noinline)) static int a_pool_works(void)
{
    hierec_pool *pool = NULL;
    const int works = hierec_pool_new(2, &pool) == HIEREC_OK && works_on(pool, &large, 2);
    hierec_pool_free(pool);
    return works;
}

static void *work_while_cancelled(void *result)
{
    pthread_cancel(pthread_self());
    *(int *)result = a_pool_works();
    pthread_testcancel();
    return NULL;
}

/* No call is a cancellation point, and the request is not lost. */
static void cancellation_waits(void)
{
    pthread_t thread;
    int works = 0;
    void *result = NULL;
    EXPECT(pthread_create(&thread, NULL, work_while_cancelled, &works) == 0);
    EXPECT(pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED && works);
}

/* The host's default for stacks is far too small, and so is Rust's. */
static void stacks_are_their_own(void)
{
    hierec_pool *pool = NULL;
    pthread_attr_t tiny;
    pthread_attr_init(&tiny);
    pthread_attr_setstacksize(&tiny, (size_t)sysconf(_SC_THREAD_STACK_MIN));
    EXPECT(pthread_setattr_default_np(&tiny) == 0 && setenv("RUST_MIN_STACK", "1", 1) == 0);
    SUCCEEDS(hierec_pool_new(2, &pool));
    EXPECT(works_on(pool, &large, 3));
    hierec_pool_free(pool);
}

int main(void)
{
    host_variables[0] = 1;
    set_up();
    signals_reach_the_host();
    faults_reach_their_handler();
    cancellation_waits();
    stacks_are_their_own();
    return finish();
}
