/* Up to 128 shards, the calls of a data path fit a coroutine's stack of 16 KiB, and a correction one of 32 KiB. */
#define _GNU_SOURCE
#include "fixture.h"
#include <ucontext.h>

/* What is left for the caller's own frames. CI asks for more of the release build, whose frames are smaller. */
#ifndef SPARE
#define SPARE 1024
#endif

enum { MOST = 128, LONGEST = 8192 + 77, SMALL = 16 << 10, LARGER = 32 << 10, PAINT = 0xC3 };

static uint8_t memory[MOST + 1][LONGEST], sound[MOST][LONGEST], *stripe[MOST], lost[MOST];
static struct iovec pieces[MOST][2];
static hierec_iovecs vectors[MOST];
static hierec_stripe batch[2];
static hierec_code *subject, *selected;
static hierec_plan *plan;
static hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
static size_t count, len;

enum call { ENCODE, SELECTED, UPDATE, VERIFY, VERIFY_REST, RUN, ENCODE_BATCH, VERIFY_BATCH, RUN_BATCH, CORRECT, CORRECT_BATCH };
static const char *const names[] = { "encode",       "encode selected", "update",    "verify",  "verify the rest", "run",
                                     "encode_batch", "verify_batch",    "run_batch", "correct", "correct_batch" };
static size_t deepest[CORRECT_BATCH + 1];
static int32_t status;

static int32_t make_call(enum call call)
{
    switch (call) {
    case ENCODE: return hierec_encode(subject, stripe, count, len);
    case SELECTED: return hierec_encode(selected, stripe, count, len);
    case UPDATE: return hierec_update(subject, 0, memory[MOST], memory[MOST], stripe, count, len);
    case VERIFY: return hierec_verify(subject, READ_ONLY(stripe), count, len, NULL);
    case VERIFY_REST: return hierec_verify(subject, READ_ONLY(stripe), count, len, lost);
    case RUN: return hierec_plan_run(plan, stripe, count, len);
    case ENCODE_BATCH: return hierec_encode_batch(subject, batch, 2, NULL);
    case VERIFY_BATCH: return hierec_verify_batch(subject, batch, 2, NULL);
    case RUN_BATCH: return hierec_plan_run_batch(plan, batch, 2, NULL);
    case CORRECT: return hierec_correct(subject, stripe, count, len, lost, &options, NULL);
    default: return hierec_correct_batch(subject, batch + 1, 1, &options, NULL);
    }
}

static void enter(int call)
{
    status = make_call(call);
}

static void on_painted_stack(enum call call)
{
    static uint8_t stack[4 * LARGER];
    ucontext_t caller, coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){ .ss_sp = memset(stack, PAINT, sizeof stack), .ss_size = sizeof stack };
    coroutine.uc_link = &caller;
    makecontext(&coroutine, (void (*)(void))enter, 1, call);
    swapcontext(&caller, &coroutine);

    size_t depth = sizeof stack;
    while (stack[sizeof stack - depth] == PAINT)
        depth--;
    deepest[call] = depth > deepest[call] ? depth : deepest[call];
    expect(status == HIEREC_OK || (call == VERIFY_REST && status == HIEREC_ERR_NO_CHECKS), names[call], __LINE__);
}

/* Each group loses up to its local bound, and the first up to its global bound, less `spare` each. */
static void lose(size_t group_count, uint32_t spare)
{
    memset(lost, HIEREC_SHARD_PRESENT, sizeof lost);
    for (size_t g = 0; g < group_count; g++) {
        hierec_group_info info = HIEREC_GROUP_INFO_INIT;
        SUCCEEDS(hierec_code_group_info(subject, g, &info));
        const uint32_t bound = g == 0 ? info.global_bound : info.local_bound, all = info.group.data + info.group.parity;
        for (uint32_t i = 0; i + spare < bound && i + spare < all; i++)
            lost[info.first_shard + i] = HIEREC_SHARD_REBUILD;
    }
}

static void check(size_t group_count, hierec_group group)
{
    hierec_group layout[MOST];
    uint32_t parity[MOST];
    for (uint32_t i = 0; i < MOST; i++)
        layout[i] = group, parity[i] = group.data + i;
    SUCCEEDS(hierec_code_new_format(layout, group_count, HIEREC_FORMAT_2, &subject));
    SUCCEEDS(hierec_code_select_parity(subject, parity, group.parity, &selected));
    SUCCEEDS(hierec_workspace_new(subject, 0, &options.workspace));
    count = hierec_code_shard_count(subject);
    lose(group_count, 0);
    SUCCEEDS(hierec_plan_new(subject, lost, NULL, count, &plan));

    const size_t lengths[] = { 77, 1024, LONGEST };
    for (size_t l = 0; l < 3; l++) {
        len = lengths[l];
        for (size_t i = 0; i < count; i++) {
            pieces[i][0] = (struct iovec){ stripe[i], 1 + i % 3 * 20 };
            pieces[i][1] = (struct iovec){ stripe[i] + pieces[i][0].iov_len, len - pieces[i][0].iov_len };
            vectors[i] = (hierec_iovecs){ pieces[i], 2 };
        }
        batch[0] = (hierec_stripe){ .shards = stripe, .shard_count = count, .len = len };
        batch[1] = (hierec_stripe){ .vectors = vectors, .shard_count = count, .len = len, .states = lost };
        SUCCEEDS(hierec_encode(subject, stripe, count, len));
        memcpy(sound, memory, sizeof sound);
        lose(group_count, 2);
        for (enum call call = ENCODE; call <= CORRECT_BATCH; call++) {
            /* The last shard of the first group is wrong throughout, or in one byte. */
            for (size_t at = 0; call >= CORRECT && at < (call == CORRECT ? len : 1); at++)
                stripe[group.data + group.parity - 1][at] ^= (uint8_t)(at * at + 1);
            on_painted_stack(call);
            expect(memcmp(sound, memory, sizeof sound) == 0, names[call], __LINE__);
        }
    }
    hierec_plan_free(plan);
    hierec_workspace_free(options.workspace);
    hierec_code_free(selected);
    hierec_code_free(subject);
}

int main(void)
{
#ifdef __SANITIZE_ADDRESS__
    puts("SKIPPED small stacks: the sanitizer enlarges and moves frames");
    return 0;
#endif
    const struct {
        size_t count;
        hierec_group group;
    } layouts[] = { { 3, { 8, 4, 1 } },  { 2, { 6, 4, 2 } },   { 5, { 6, 2, 1 } },    { 1, { 70, 7, 0 } },
                    { 1, { 10, 4, 0 } }, { 4, { 16, 3, 1 } },  { 1, { 120, 8, 0 } },  { 1, { 64, 64, 0 } },
                    { 8, { 12, 4, 2 } }, { 32, { 2, 2, 1 } },  { 2, { 20, 44, 40 } } };
    set_up();
    for (size_t i = 0; i < sizeof memory; i++)
        ((uint8_t *)memory)[i] = (uint8_t)(i * i / 7 + i);
    for (size_t i = 0; i < MOST; i++)
        stripe[i] = memory[i];
    /* Parity waits in its own shards with the first profile, and on the stack with the second. */
    for (int streams = 0; streams < 2; streams++) {
        setenv("HIEREC_PROFILE", streams ? "zen4" : "default", 1);
        for (size_t i = 0; i < sizeof layouts / sizeof layouts[0]; i++)
            check(layouts[i].count, layouts[i].group);
    }
    for (enum call call = ENCODE; call <= CORRECT_BATCH; call++) {
        printf("%s takes %zu bytes of stack\n", names[call], deepest[call]);
        expect(deepest[call] + SPARE <= (call >= CORRECT ? LARGER : SMALL), names[call], __LINE__);
    }
    return finish();
}
