/* What the C tests share: assertions, and a damaged stripe that any call which went ahead would change. */
#ifndef FIXTURE_H
#define FIXTURE_H

#include <hierec.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { GROUP_SHARDS = 7, SHARDS = 2 * GROUP_SHARDS, STREAMS = 2, LEN = 600 };

static const hierec_group groups[2] = { { 4, 3, 1 }, { 4, 3, 1 } };

static hierec_code *code;
static uint8_t bytes[SHARDS][LEN], untouched[SHARDS][LEN];
static uint8_t *shards[SHARDS];
static uint8_t states[SHARDS]; /* shard 0 is to be rebuilt */
static int checks, failures;

#define READ_ONLY(list) ((const uint8_t *const *)(list))

static inline void expect(int holds, const char *what, int line)
{
    checks++;
    if (!holds) {
        failures++;
        printf("line %d: %s\n", line, what);
    }
}

static inline void expect_status(int32_t wanted, int32_t got, const char *call, int line)
{
    expect(got == wanted, call, line);
    if (got != wanted)
        printf("  wanted %d (%s)\n  got %d (%s)\n", wanted, hierec_strerror(wanted), got, hierec_strerror(got));
}

static inline void expect_untouched(int line)
{
    expect(memcmp(bytes, untouched, sizeof bytes) == 0, "a shard was written", line);
    memcpy(bytes, untouched, sizeof bytes);
}

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define SUCCEEDS(call) expect_status(HIEREC_OK, call, #call, __LINE__)
/* The call returns this status and writes no shard. */
#define GIVES(status, call) (expect_status(status, call, #call, __LINE__), expect_untouched(__LINE__))
/* The constructor, which is given &out, returns this status and sets out to NULL. */
#define NOT_MADE(status, type, call)             \
    do {                                         \
        type *out = (void *)bytes;               \
        GIVES(status, call);                     \
        expect(!out, "out is set", __LINE__);    \
    } while (0)

static inline void set_up(void)
{
    SUCCEEDS(hierec_code_new(groups, 2, &code));
    for (size_t i = 0; i < SHARDS; i++) {
        shards[i] = bytes[i];
        for (size_t j = 0; j < LEN; j++)
            bytes[i][j] = (uint8_t)(31 * i + 7 * j + 1);
    }
    SUCCEEDS(hierec_encode(code, shards, SHARDS, LEN));
    bytes[0][0] ^= 1;
    states[0] = HIEREC_SHARD_REBUILD;
    memcpy(untouched, bytes, sizeof bytes);
}

static inline hierec_stripe whole_stripe(void)
{
    return (hierec_stripe){ .shards = shards, .shard_count = SHARDS, .len = LEN, .status = 1 };
}

static inline size_t heap_in_use(void)
{
#if __GLIBC__ == 2 && __GLIBC_MINOR__ >= 33 && !defined __SANITIZE_ADDRESS__
    return mallinfo2().uordblks;
#else
    puts("SKIPPED the memory that is left behind: only glibc's own heap can be measured");
    return 0;
#endif
}

static inline int finish(void)
{
    hierec_code_free(code);
    printf("%d checks, %d wrong\n", checks, failures);
    return failures != 0;
}

#endif
