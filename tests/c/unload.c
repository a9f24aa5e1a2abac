/* A plugin host loads the library, uses a pool on a short-lived thread, and unloads it. Nothing may be left behind. */
#define _GNU_SOURCE
#include "large.h"
#include <dlfcn.h>
#include <pthread.h>

static const char path[] = "./libhierec.so";
static void *library;
static large_stripe large;

/* The program does not link to the library, or that would never be unloaded. */
#define CALL(name) (__extension__(__typeof__(name) *) dlsym(library, #name))

static void *use(void *unused)
{
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    hierec_stripe stripe = { .shards = large.shards, .shard_count = 3, .len = LARGE_LEN };
    EXPECT(CALL(hierec_code_new_isal)(2, 1, &code) == HIEREC_OK && CALL(hierec_pool_new)(2, &batch.pool) == HIEREC_OK);
    EXPECT(CALL(hierec_encode_batch)(code, &stripe, 1, &batch) == HIEREC_OK);
    CALL(hierec_pool_free)(batch.pool);
    CALL(hierec_code_free)(code);
    return unused;
}

static pthread_key_t lowest_free_key(void)
{
    pthread_key_t key = 0;
    EXPECT(pthread_key_create(&key, NULL) == 0 && pthread_key_delete(key) == 0);
    return key;
}

int main(int argc, char **argv)
{
    const pthread_key_t key = lowest_free_key();
    size_t heap = 0;
    for (size_t i = 0; i < SHARDS; i++)
        large.shards[i] = large.bytes[i];
    for (int round = 0; round < (argc > 1 && *argv[1] ? 20 : 1100) && !failures; round++) {
        pthread_t thread;
        EXPECT((library = dlopen(path, RTLD_NOW)) != NULL);
        EXPECT(pthread_create(&thread, NULL, use, NULL) == 0 && pthread_join(thread, NULL) == 0);
        EXPECT(dlclose(library) == 0 && dlopen(path, RTLD_NOW | RTLD_NOLOAD) == NULL);
        heap = round == 10 ? heap_in_use() : heap;
    }
    EXPECT(lowest_free_key() == key);
    EXPECT(heap_in_use() < heap + 16384);
    printf("%d checks, %d wrong\n", checks, failures);
    return failures != 0;
}
