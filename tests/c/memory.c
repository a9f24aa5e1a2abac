/* Under a cap of 256 MiB: input past the limits is refused, and memory that cannot be had is a status, not an abort. */
#define _POSIX_C_SOURCE 200809L
#include "fixture.h"
#include <sys/resource.h>

enum { CAP = 256 << 20, BLOCK = 64 << 10, WIDE_GROUPS = 32, WIDE_SHARDS = WIDE_GROUPS * 128, WIDE_LEN = 4096 };

static hierec_group layout[HIEREC_MAX_GROUPS + 1];
static uint8_t weights[HIEREC_MAX_MATRIX_SIDE * HIEREC_MAX_MATRIX_SIDE];

static const hierec_group *repeated(hierec_group group)
{
    for (size_t i = 0; i <= HIEREC_MAX_GROUPS; i++)
        layout[i] = group;
    return layout;
}

static void past_the_limits(void)
{
    NOT_MADE(HIEREC_ERR_TOO_MANY_GROUPS, hierec_code, hierec_code_new(repeated((hierec_group){ 1, 1, 0 }), 256, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_SHARDS, hierec_code, hierec_code_new(repeated((hierec_group){ 240, 1, 0 }), 17, &out));
    NOT_MADE(HIEREC_ERR_FIELD_TOO_SMALL, hierec_code, hierec_code_new_isal(1 << 30, 1 << 30, &out));
    NOT_MADE(HIEREC_ERR_DESCRIPTOR_OVERSIZED, hierec_code,
             hierec_code_from_descriptor(weights, HIEREC_MAX_DESCRIPTOR_LEN + 1, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, HIEREC_MAX_MATRIX_SIDE + 1, 1, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, 1 << 20, 1 << 20, &out));
    NOT_MADE(HIEREC_ERR_SECTOR_SIZE, hierec_workspace, hierec_workspace_new(code, 1u << 31, &out));
    NOT_MADE(HIEREC_ERR_THREADS, hierec_pool, hierec_pool_new(HIEREC_MAX_THREADS + 1, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_SHARDS, hierec_plan, hierec_plan_new_group(code, 0, NULL, NULL, (1 << 30) + 1, &out));
}

/* Blocks that leave the library short of memory, each pointing to the one before. */
static void *hoard;

static void take_all_memory(void)
{
    for (void **block; (block = malloc(BLOCK)) != NULL; hoard = block)
        *block = hoard;
}

static void give_back(size_t size)
{
    for (size_t i = 0; hoard && i < size / BLOCK; i++) {
        void *block = hoard;
        hoard = *(void **)block;
        free(block);
    }
}

/* Repeats `call` with ever more memory to spare. It must say NO_MEMORY at first, and then only that until it works. */
#define STARVED(call)                                                                                  \
    do {                                                                                               \
        int32_t status;                                                                                \
        size_t tries = 0, step = BLOCK;                                                                \
        take_all_memory();                                                                             \
        do {                                                                                           \
            give_back(step);                                                                           \
            step += step / 4;                                                                          \
            tries++;                                                                                   \
        } while ((status = call) == HIEREC_ERR_NO_MEMORY && hoard);                                    \
        give_back(CAP);                                                                                \
        expect_status(HIEREC_OK, status, #call, __LINE__);                                             \
        expect(tries > 1, "never short of memory: " #call, __LINE__);                                  \
    } while (0)

static void short_of_memory(void)
{
    static uint8_t wide_bytes[WIDE_SHARDS][WIDE_LEN], wide_states[WIDE_SHARDS], *wide_shards[WIDE_SHARDS];
    hierec_code *wide;
    STARVED(hierec_code_new(repeated((hierec_group){ 112, 16, 3 }), WIDE_GROUPS, &wide));
    for (size_t i = 0; i < WIDE_SHARDS; i++) {
        wide_shards[i] = wide_bytes[i];
        wide_states[i] = i < 100 ? HIEREC_SHARD_REBUILD : HIEREC_SHARD_PRESENT;
    }

    /* The stripe is all zeros, so a repaired byte is zero. */
    wide_bytes[5][5] = 1;
    STARVED(hierec_reconstruct(wide, wide_shards, WIDE_SHARDS, WIDE_LEN, wide_states));
    EXPECT(wide_bytes[5][5] == 0);
    wide_bytes[5][5] = 1;
    STARVED(hierec_correct(wide, wide_shards, WIDE_SHARDS, WIDE_LEN, NULL, NULL, NULL));
    EXPECT(wide_bytes[5][5] == 0);

    hierec_plan *plan;
    STARVED(hierec_plan_new(wide, wide_states, NULL, WIDE_SHARDS, &plan));
    hierec_plan_free(plan);

    hierec_workspace *workspace;
    STARVED(hierec_workspace_new(code, 1 << 20, &workspace));
    hierec_workspace_free(workspace);
    NOT_MADE(HIEREC_ERR_NO_MEMORY, hierec_workspace, hierec_workspace_new(wide, 1 << 20, &out));
    hierec_code_free(wide);

    hierec_matrix *matrix;
    memset(weights, 7, sizeof weights);
    STARVED(hierec_matrix_new(weights, HIEREC_MAX_MATRIX_SIDE, HIEREC_MAX_MATRIX_SIDE, &matrix));
    hierec_matrix_free(matrix);
}

/* AddressSanitizer has mapped far more than the cap already, and qemu-user ignores it. */
static int cap_memory(void)
{
#ifdef __SANITIZE_ADDRESS__
    return 0;
#else
    struct rlimit limit = { CAP, CAP };
    return setrlimit(RLIMIT_AS, &limit) == 0 && getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == CAP;
#endif
}

int main(void)
{
    const int capped = cap_memory();
    set_up();
    past_the_limits();
    if (capped) {
        short_of_memory();
        /* Their stacks alone pass the cap. */
        NOT_MADE(HIEREC_ERR_THREADS, hierec_pool, hierec_pool_new(HIEREC_MAX_THREADS, &out));
    } else {
        printf("SKIPPED running out of memory: no cap can be set under a sanitizer or an emulator\n");
    }
    return finish();
}
