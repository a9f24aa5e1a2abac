/* A correct program in which two threads share a pool. ThreadSanitizer must find nothing, with no suppression. */
#include "large.h"
#include <pthread.h>

static hierec_pool *pool;

static void *work(void *stripe)
{
    for (uint8_t round = 0; round < 10; round++)
        if (!works_on(pool, stripe, round))
            return NULL;
    return stripe;
}

int main(void)
{
    static large_stripe ours, theirs;
    pthread_t thread;
    void *result = NULL;
    set_up();
    SUCCEEDS(hierec_pool_new(3, &pool));
    EXPECT(pthread_create(&thread, NULL, work, &theirs) == 0 && work(&ours) == &ours);
    EXPECT(pthread_join(thread, &result) == 0 && result == &theirs);
    hierec_pool_free(pool);
    return finish();
}
