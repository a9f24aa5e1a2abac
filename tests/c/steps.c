/* Counts the instructions of calls by stepping through them: none takes a lock, and the cost follows the work asked for. */
#define _GNU_SOURCE
#include "fixture.h"

#if !defined __x86_64__ || defined __SANITIZE_ADDRESS__
int main(void)
{
    puts("SKIPPED counting instructions: it needs x86-64, and no sanitizer");
    return 0;
}
#else
#include <signal.h>
#include <ucontext.h>

enum { MOST = 440, SECTOR = 512, TRAP_FLAG = 0x100 };
static uint8_t memory[MOST + 1][4096], *stripe[MOST], lost[MOST];

/* A lock needs an atomic instruction, and waiting for one a system call. */
static volatile long steps, locking;
static volatile int is_counting;

static void step(int signal, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    const uint8_t *next = (const uint8_t *)registers[REG_RIP];
    (void)signal, (void)info;
    registers[REG_EFL] = is_counting ? registers[REG_EFL] | TRAP_FLAG : registers[REG_EFL] & ~TRAP_FLAG;
    while (*next == 0x66 || *next == 0x2e || (*next & 0xf0) == 0x40)
        next++;
    const int exchanges_with_memory = (*next == 0x86 || *next == 0x87) && next[1] < 0xc0;
    locking += *next == 0xf0 || exchanges_with_memory || (next[0] == 0x0f && next[1] == 0x05);
    steps++;
}

static void start(void)
{
    is_counting = 1;
    __asm__ volatile("int3" ::: "memory");
    steps = locking = 0;
}

static long stop(int32_t status)
{
    is_counting = 0;
    const long counted = steps;
    SUCCEEDS(status);
    return counted;
}

#define STEPS(call) (start(), stop(call))
/* The call is made once before, so that the loader has bound it. */
#define TAKES_NO_LOCK(call) (SUCCEEDS(call), EXPECT(STEPS(call) > 50 && locking == 0))

static hierec_code *equal(size_t count, hierec_group group)
{
    hierec_group layout[40];
    hierec_code *made = NULL;
    for (size_t i = 0; i < count; i++)
        layout[i] = group;
    SUCCEEDS(hierec_code_new_format(layout, count, HIEREC_FORMAT_2, &made));
    return made;
}

static void no_lock(size_t group_count, hierec_group group, size_t len)
{
    hierec_code *made = equal(group_count, group);
    const size_t count = hierec_code_shard_count(made);
    hierec_stripe batch = { .shards = stripe, .shard_count = count, .len = len };
    hierec_plan *plan;
    hierec_matrix *matrix;
    SUCCEEDS(hierec_plan_new(made, lost, NULL, count, &plan));
    SUCCEEDS(hierec_matrix_new(bytes[0], 3, 2, &matrix));
    TAKES_NO_LOCK(hierec_encode(made, stripe, count, len));
    TAKES_NO_LOCK(hierec_update(made, 1, NULL, memory[MOST], stripe, count, len));
    TAKES_NO_LOCK(hierec_verify(made, READ_ONLY(stripe), count, len, NULL));
    TAKES_NO_LOCK(hierec_plan_run(plan, stripe, count, len));
    TAKES_NO_LOCK(hierec_plan_add_share(plan, 1, memory[MOST], stripe, count, len));
    TAKES_NO_LOCK(hierec_sign(memory[MOST], stripe[0], len));
    TAKES_NO_LOCK(hierec_matrix_multiply(matrix, READ_ONLY(stripe), 3, stripe + 3, 2, len));
    TAKES_NO_LOCK(hierec_encode_batch(made, &batch, 1, NULL));
    TAKES_NO_LOCK(hierec_plan_run_batch(plan, &batch, 1, NULL));
    hierec_matrix_free(matrix);
    hierec_plan_free(plan);
    hierec_code_free(made);
}

/* One loss among 4 groups and among 40. Running costs the same, and planning a few instructions for each further shard. */
static void damaged_groups(void)
{
    long planning[2], running[2];
    for (size_t wide = 0; wide < 2; wide++) {
        hierec_code *made = equal(wide ? 40 : 4, (hierec_group){ 8, 3, 1 });
        const size_t count = hierec_code_shard_count(made);
        uint8_t *own[MOST] = { NULL };
        hierec_plan *plan;
        memcpy(own, stripe, 11 * sizeof own[0]);
        planning[wide] = STEPS(hierec_plan_new(made, lost, NULL, count, &plan));
        running[wide] = STEPS(hierec_plan_run(plan, own, count, SECTOR));
        hierec_plan_free(plan);
        hierec_code_free(made);
    }
    printf("planning takes %ld and %ld instructions, running %ld and %ld\n", planning[0], planning[1], running[0], running[1]);
    EXPECT(running[1] == running[0]);
    EXPECT(planning[1] - planning[0] < 50 * 36 * 11);
}

/* All parity of 4×(8,3,1), one group's, and one shard. */
static void selected_parity(void)
{
    const uint32_t parity[] = { 8, 9, 10, 19, 20, 21, 30, 31, 32, 41, 42, 43 };
    const size_t counts[] = { 12, 3, 1 };
    long encoding[3], updating[3];
    hierec_code *whole = equal(4, (hierec_group){ 8, 3, 1 }), *selected;
    for (size_t i = 0; i < 3; i++) {
        SUCCEEDS(hierec_code_select_parity(whole, parity + 12 - counts[i], counts[i], &selected));
        encoding[i] = STEPS(hierec_encode(selected, stripe, 44, 2048));
        updating[i] = STEPS(hierec_update(selected, 1, NULL, memory[MOST], stripe, 44, 2048));
        printf("%zu parity shards take %ld instructions to encode, %ld to update\n", counts[i], encoding[i], updating[i]);
        hierec_code_free(selected);
    }
    EXPECT(3 * encoding[1] < 2 * encoding[0] && encoding[2] < encoding[1]);
    EXPECT(2 * updating[1] < updating[0] && updating[2] < updating[1]);
    hierec_code_free(whole);
}

int main(void)
{
    set_up();
    const struct sigaction action = { .sa_sigaction = step, .sa_flags = SA_SIGINFO };
    sigaction(SIGTRAP, &action, NULL);
    for (size_t i = 0; i < MOST; i++)
        stripe[i] = memory[i];
    lost[0] = HIEREC_SHARD_REBUILD;

    int word = 0;
    EXPECT(STEPS(__atomic_exchange_n(&word, 0, __ATOMIC_SEQ_CST)) > 0 && locking == 1);
    EXPECT(STEPS(__atomic_fetch_add(&word, 1, __ATOMIC_SEQ_CST)) > 0 && locking == 1);
    no_lock(1, (hierec_group){ 4, 2, 0 }, SECTOR);
    no_lock(2, (hierec_group){ 6, 4, 2 }, 1100);
    damaged_groups();
    selected_parity();
    return finish();
}
#endif
