/* Declares tests and checks their claims. The first failure ends the run. */
#ifndef TEST_H
#define TEST_H

#include <stdint.h>

void test_register(const char *name, void (*run)(void));
_Noreturn void test_fail(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* One seeded stream decides everything, the order of events included. */
void test_seed(uint64_t seed);
uint64_t test_random(void);
static inline uint32_t below(uint32_t bound) { return (uint32_t)(test_random() % bound); }

/* HIEREC_TEST_ROUNDS multiplies the number of seeds, and HIEREC_TEST_SEEDS=7 or 7-99 names them.
 * These give the first and the one after the last, for a test that has `count`. */
uint32_t test_first_seed(void);
uint32_t test_end_seed(uint32_t count);

/* Calls of the allocator so far. */
extern uint64_t test_allocations;

#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void) { test_register(#name, name); } \
    static void name(void)

#define EACH_SEED(seed, count)                                                                     \
    for (uint32_t seed = test_first_seed(); seed < test_end_seed(count) && (test_seed(seed), 1);   \
         seed++)

#define CHECK(claim) ((claim) ? (void)0 : test_fail(__FILE__, __LINE__, "%s", #claim))

#define CHECK_EQ(actual, expected)                                                                 \
    do {                                                                                           \
        long long a_ = (long long)(actual), e_ = (long long)(expected);                            \
        if (a_ != e_) test_fail(__FILE__, __LINE__, "%s is %lld, not %lld", #actual, a_, e_);      \
    } while (0)

#endif
