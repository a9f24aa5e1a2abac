/* What the examples share: stopping on failure, and repeatable random bytes. */
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <hierec.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

static inline void require(int condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "error: %s\n", complaint);
        exit(1);
    }
}

/* Stops unless a hierec call succeeded. */
static inline void check(int32_t status)
{
    require(status == HIEREC_OK, hierec_strerror(status));
}

/* The high bits of a 64-bit linear congruential generator. */
static inline uint32_t next_random(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 32);
}

static inline void fill_random(uint8_t *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++)
        bytes[i] = (uint8_t)(next_random() >> 24);
}

static inline int is_data(const hierec_code *code, size_t shard)
{
    hierec_shard_info info = HIEREC_SHARD_INFO_INIT;
    check(hierec_code_shard_info(code, shard, &info));
    return info.role == HIEREC_ROLE_DATA;
}

#endif
