/* Each kind of bad input has its own status and message, and leaves the shards alone. */
#define _POSIX_C_SOURCE 200809L
#include "fixture.h"

#define BAD_LAYOUT(status, ...)                                                                            \
    do {                                                                                                   \
        const hierec_group layout[] = { __VA_ARGS__ };                                                     \
        NOT_MADE(status, hierec_code, hierec_code_new(layout, sizeof layout / sizeof layout[0], &out));    \
    } while (0)

static void layouts(void)
{
    BAD_LAYOUT(HIEREC_ERR_NO_DATA, { 4, 2, 1 }, { 0, 2, 1 });
    BAD_LAYOUT(HIEREC_ERR_COUPLING, { 4, 2, 2 });
    BAD_LAYOUT(HIEREC_ERR_COUPLING, { 4, 2, 1 }, { 4, 2, 3 });
    BAD_LAYOUT(HIEREC_ERR_NO_PARITY, { 4, 0, 0 });
    BAD_LAYOUT(HIEREC_ERR_FIELD_TOO_SMALL, { 253, 4, 0 });
    BAD_LAYOUT(HIEREC_ERR_FIELD_TOO_SMALL, { 252, 4, 0 }, { 4, 2, 1 });
    /* These sums come to 1 and 4 in 32 bits. */
    BAD_LAYOUT(HIEREC_ERR_OVERFLOW, { UINT32_MAX, 2, 0 });
    BAD_LAYOUT(HIEREC_ERR_OVERFLOW, { 1u << 31, 2, 0 }, { 1u << 31, 2, 0 });
    NOT_MADE(HIEREC_ERR_SPLIT, hierec_code, hierec_code_split_group(code, 0, &groups[0], &out));
}

static void bad_points(int32_t status, const char *a, const char *b, const char *c, const char *d)
{
    const hierec_group group = { 2, 2, 0 };
    const hierec_points points = { (const uint8_t *)a, (const uint8_t *)b, (const uint8_t *)c, (const uint8_t *)d };
    NOT_MADE(status, hierec_code, hierec_code_from_points(&group, &points, 1, &out));
}

static void points(void)
{
    bad_points(HIEREC_ERR_REPEATED_POINT, "\1\1", "\3\4", NULL, NULL);
    bad_points(HIEREC_ERR_REPEATED_POINT, "\1\2", "\3\3", NULL, NULL);
    bad_points(HIEREC_ERR_REPEATED_POINT, "\1\2", "\3\1", NULL, NULL);
    bad_points(HIEREC_ERR_ZERO_SCALE, "\1\2", "\3\4", "\1\0", NULL);
    bad_points(HIEREC_ERR_ZERO_SCALE, "\1\2", "\3\4", NULL, "\0\1");
}

static void counts_and_states(void)
{
    GIVES(HIEREC_ERR_SHARD_COUNT, hierec_encode(code, shards, SHARDS - 1, LEN));
    GIVES(HIEREC_ERR_SHARD_COUNT, hierec_encode(code, shards, SHARDS + 1, LEN));
    GIVES(HIEREC_ERR_SHARD_COUNT, hierec_correct_local(code, 0, shards, SHARDS, LEN, NULL, NULL, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_correct_local(code, 2, shards, GROUP_SHARDS, LEN, NULL, NULL, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_update(code, SHARDS, NULL, untouched[0], shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_NOT_DATA, hierec_update(code, 4, NULL, untouched[0], shards, SHARDS, LEN));

    const uint8_t unknown[SHARDS] = { HIEREC_SHARD_REBUILD, [SHARDS - 1] = HIEREC_SHARD_TRUSTED + 1 };
    GIVES(HIEREC_ERR_STATE, hierec_reconstruct(code, shards, SHARDS, LEN, unknown));
    GIVES(HIEREC_ERR_STATE, hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, unknown));
    GIVES(HIEREC_ERR_STATE, hierec_correct(code, shards, SHARDS, LEN, unknown, NULL, NULL));
    NOT_MADE(HIEREC_ERR_STATE, hierec_plan, hierec_plan_new(code, unknown, NULL, SHARDS, &out));

    uint8_t lost[SHARDS] = { HIEREC_SHARD_PRESENT };
    memset(lost, HIEREC_SHARD_REBUILD, 5); /* the global bound is 4 */
    GIVES(HIEREC_ERR_UNRECOVERABLE, hierec_reconstruct(code, shards, SHARDS, LEN, lost));
    GIVES(HIEREC_ERR_UNRECOVERABLE, hierec_correct(code, shards, SHARDS, LEN, lost, NULL, NULL));
    memset(lost, HIEREC_SHARD_ABSENT, SHARDS - 1);
    GIVES(HIEREC_ERR_NO_CHECKS, hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, lost));
    GIVES(HIEREC_ERR_CORRUPT, hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, NULL));
}

/* The fault is in the last shard, so a call that checked as it went would already have written the first. */
static void last_pointer(int32_t status, uint8_t *pointer)
{
    const uint8_t ends_lost[SHARDS] = { HIEREC_SHARD_REBUILD, [SHARDS - 1] = HIEREC_SHARD_REBUILD };
    shards[SHARDS - 1] = pointer;
    GIVES(status, hierec_encode(code, shards, SHARDS, LEN));
    GIVES(status, hierec_update(code, 0, NULL, untouched[0], shards, SHARDS, LEN));
    GIVES(status, hierec_reconstruct(code, shards, SHARDS, LEN, ends_lost));
    GIVES(status, hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, NULL));
    shards[SHARDS - 1] = bytes[SHARDS - 1];
}

/* A rebuild within one group does not need the other's shards. If it is given them, it writes over none. */
static void unread_shards(void)
{
    uint8_t *own[SHARDS] = { NULL };
    memcpy(own, shards, GROUP_SHARDS * sizeof own[0]);
    SUCCEEDS(hierec_reconstruct(code, own, SHARDS, LEN, states));
    bytes[0][0] ^= 1;
    expect_untouched(__LINE__);

    const uint8_t past_the_local_bound[SHARDS] = { HIEREC_SHARD_REBUILD, HIEREC_SHARD_REBUILD, HIEREC_SHARD_REBUILD };
    GIVES(HIEREC_ERR_NULL, hierec_reconstruct(code, own, SHARDS, LEN, past_the_local_bound));
    memcpy(own, shards, sizeof own);
    own[0] = own[SHARDS - 1];
    GIVES(HIEREC_ERR_OVERLAP, hierec_reconstruct(code, own, SHARDS, LEN, states));
}

static void buffers(void)
{
    unread_shards();
    last_pointer(HIEREC_ERR_NULL, NULL);
    last_pointer(HIEREC_ERR_OVERLAP, bytes[SHARDS - 3]);
    last_pointer(HIEREC_ERR_OVERLAP, bytes[SHARDS - 3] + LEN - 1);
    GIVES(HIEREC_ERR_OVERLAP, hierec_update(code, 0, NULL, bytes[4], shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_LENGTH, hierec_update_range(code, 0, LEN - 1, 2, NULL, untouched[0], shards, SHARDS, LEN));

    struct iovec pieces[SHARDS];
    hierec_iovecs vectors[SHARDS];
    for (size_t i = 0; i < SHARDS; i++) {
        pieces[i] = (struct iovec){ bytes[i], i == SHARDS - 1 ? LEN - 1 : LEN };
        vectors[i] = (hierec_iovecs){ &pieces[i], 1 };
    }
    hierec_stripe stripe = whole_stripe();
    stripe.vectors = vectors;
    GIVES(HIEREC_ERR_OPTION, hierec_encode_batch(code, &stripe, 1, NULL));
    stripe.shards = NULL;
    GIVES(HIEREC_ERR_LENGTH, hierec_encode_batch(code, &stripe, 1, NULL));
    pieces[SHARDS - 1] = pieces[SHARDS - 2];
    GIVES(HIEREC_ERR_OVERLAP, hierec_encode_batch(code, &stripe, 1, NULL));
}

static void bad_options(int32_t status, uint32_t sector_size, uint32_t max_errors, uint64_t flags)
{
    const hierec_correct_options options = { sizeof options, sector_size, max_errors, flags, NULL, 0 };
    hierec_stripe stripe = whole_stripe();
    GIVES(status, hierec_correct(code, shards, SHARDS, LEN, NULL, &options, NULL));
    GIVES(status, hierec_correct_batch(code, &stripe, 1, &options, NULL));

    /* Wrong options are the call's own fault. A cap that is too low is the stripe's. */
    const int is_the_stripes = status == HIEREC_ERR_UNCORRECTABLE;
    EXPECT(stripe.status == (is_the_stripes ? status : whole_stripe().status));
    GIVES(is_the_stripes ? HIEREC_OK : status, hierec_correct_batch(code, NULL, 0, &options, NULL));
}

static void options(void)
{
    bad_options(HIEREC_ERR_SECTOR_SIZE, 511, HIEREC_NO_CAP, 0);
    bad_options(HIEREC_ERR_SECTOR_SIZE, (1 << 20) + 1, HIEREC_NO_CAP, 0);
    bad_options(HIEREC_ERR_OPTION, 0, HIEREC_NO_CAP, (uint64_t)1 << 63);
    bad_options(HIEREC_ERR_UNCORRECTABLE, 0, 0, 0);

    const hierec_batch_options batch = { sizeof batch, NULL, UINT64_MAX };
    hierec_stripe stripe = whole_stripe();
    GIVES(HIEREC_ERR_OPTION, hierec_encode_batch(code, &stripe, 1, &batch));
}

static void kernel_named(int32_t status, const char *name)
{
    setenv("HIEREC_KERNEL", name, 1);
    NOT_MADE(status, hierec_code, hierec_code_new(groups, 2, &out));
    NOT_MADE(status, hierec_matrix, hierec_matrix_new(bytes[0], 2, 2, &out));
    GIVES(status, hierec_sign(bytes[0], bytes[1], LEN));
}

static void kernels(void)
{
    setenv("HIEREC_PROFILE", "fastest", 1);
    kernel_named(HIEREC_ERR_PROFILE_UNKNOWN, "");
    unsetenv("HIEREC_PROFILE");
    kernel_named(HIEREC_ERR_KERNEL_UNKNOWN, "fastest");
#ifdef __aarch64__
    kernel_named(HIEREC_ERR_KERNEL_UNSUPPORTED, "avx2");
#else
    kernel_named(HIEREC_ERR_KERNEL_UNSUPPORTED, "neon");
#endif
}

/* The arguments are all the header's error codes. */
static void messages(char **codes)
{
    EXPECT(*codes != NULL);
    for (; *codes; codes++) {
        const char *message = hierec_strerror(atoi(*codes));
        expect(strcmp(message, hierec_strerror(1)) != 0, *codes, __LINE__);
        for (char **other = codes + 1; *other; other++)
            expect(strcmp(message, hierec_strerror(atoi(*other))) != 0, message, __LINE__);
    }
}

int main(int argc, char **argv)
{
    (void)argc;
    set_up();
    layouts();
    points();
    counts_and_states();
    buffers();
    options();
    kernels();
    messages(argv + 1);
    return finish();
}
