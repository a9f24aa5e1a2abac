#include "test.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    const char *name;
    void (*run)(void);
} g_tests[256];
static size_t g_test_count;
static const char *g_running;
static uint64_t g_seed, g_state;

void test_register(const char *name, void (*run)(void)) {
    CHECK(g_test_count < sizeof g_tests / sizeof *g_tests);
    g_tests[g_test_count].name = name;
    g_tests[g_test_count++].run = run;
}

void test_fail(const char *file, int line, const char *format, ...) {
    va_list args;
    va_start(args, format);
    fprintf(stderr, "FAILED %s, seed %" PRIu64 "\n%s:%d: ", g_running, g_seed, file, line);
    vfprintf(stderr, format, args);
    fprintf(stderr, "\nTo replay: HIEREC_TEST_SEEDS=%" PRIu64 " make -C spdk check TESTS=%s\n",
            g_seed, g_running);
    _Exit(1);
}

void test_seed(uint64_t seed) { g_seed = g_state = seed; }

/* SplitMix64. */
uint64_t test_random(void) {
    uint64_t z = g_state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}

uint32_t test_first_seed(void) {
    const char *seeds = getenv("HIEREC_TEST_SEEDS");
    return seeds ? (uint32_t)atoi(seeds) : 0;
}

uint32_t test_end_seed(uint32_t count) {
    const char *seeds = getenv("HIEREC_TEST_SEEDS"), *rounds = getenv("HIEREC_TEST_ROUNDS");
    if (seeds) return 1 + (uint32_t)atoi(strchr(seeds, '-') ? strchr(seeds, '-') + 1 : seeds);
    return rounds && atoi(rounds) > 0 ? count * (uint32_t)atoi(rounds) : count;
}

uint64_t test_allocations;

#define COUNTED(type, name, parameters, arguments)                                                 \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        test_allocations++;                                                                        \
        return __real_##name arguments;                                                            \
    }
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(void *, realloc, (void *old, size_t size), (old, size))
COUNTED(int, posix_memalign, (void **out, size_t align, size_t size), (out, align, size))

/* Runs the tests whose names contain one of the arguments, or all. */
int main(int argc, char **argv) {
    size_t passed = 0;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (size_t i = 0; i < g_test_count; i++) {
        bool chosen = argc == 1;
        for (int arg = 1; arg < argc; arg++) chosen |= strstr(g_tests[i].name, argv[arg]) != NULL;
        if (!chosen) continue;
        g_running = g_tests[i].name;
        test_seed(0);
        g_tests[i].run();
        printf("ok %s\n", g_running);
        passed++;
    }
    printf("%zu of %zu tests ran and passed\n", passed, g_test_count);
    return passed == 0;
}
