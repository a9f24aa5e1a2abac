/* A child of fork has none of a pool's threads. Its batches run all the same, and it frees the pool in silence. */
#define _GNU_SOURCE
#include "large.h"
#include <pthread.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

static hierec_pool *pool;
static large_stripe ours, theirs;
static int is_stopping;

/* Runs `child` in a new process, and returns its exit status. A child that hangs is ended by its alarm. */
static int in_child(int (*child)(void))
{
    int status = -1;
    const pid_t pid = fork();
    if (pid == 0) {
        alarm(120);
        _exit(child());
    }
    return waitpid(pid, &status, 0) == pid && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static int use_and_free(void)
{
    const int works = works_on(pool, &ours, 1);
    hierec_pool_free(pool);
    return !works;
}

static int from_a_grandchild(void)
{
    return in_child(use_and_free) || use_and_free();
}

static void *keep_busy(void *result)
{
    while (!__atomic_load_n(&is_stopping, __ATOMIC_RELAXED))
        *(int *)result &= works_on(pool, &theirs, 2);
    return NULL;
}

/* The fork may find the pool's lock held, and jobs in its queue. AddressSanitizer's heap does not survive that. */
static void while_busy(void)
{
#ifdef __SANITIZE_ADDRESS__
    (void)keep_busy;
    puts("SKIPPED forking beside a busy pool: the sanitizer's own locks may be held");
#else
    pthread_t thread;
    int parent_works = 1;
    EXPECT(pthread_create(&thread, NULL, keep_busy, &parent_works) == 0);
    for (int i = 0; i < 10; i++)
        EXPECT(in_child(use_and_free) == 0);
    __atomic_store_n(&is_stopping, 1, __ATOMIC_RELAXED);
    EXPECT(pthread_join(thread, NULL) == 0 && parent_works);
#endif
}

/* The first process of every namespace has the id 1, so here the child has the id of the pool's maker. */
enum { NO_NAMESPACES = 77 };

static int as_first_process(int (*child)(void))
{
    return unshare(CLONE_NEWPID) == 0 ? in_child(child) : NO_NAMESPACES;
}

static int make_and_pass_on(void)
{
    return hierec_pool_new(2, &pool) != HIEREC_OK || getpid() != 1 ? 1 : as_first_process(use_and_free);
}

static int in_namespaces(void)
{
    return as_first_process(make_and_pass_on);
}

int main(int argc, char **argv)
{
    set_up();
    const int is_emulated = argc > 1 && strcmp(argv[1], "emulated") == 0;
    const int same_id = is_emulated ? NO_NAMESPACES : in_child(in_namespaces);
    if (same_id == NO_NAMESPACES)
        puts("SKIPPED a child with its parent's id: it needs the right to make namespaces, and no emulator");
    else
        EXPECT(same_id == 0);

    SUCCEEDS(hierec_pool_new(3, &pool));
    EXPECT(works_on(pool, &ours, 3));
    EXPECT(in_child(from_a_grandchild) == 0);
    while_busy();
    EXPECT(use_and_free() == 0);
    return finish();
}
