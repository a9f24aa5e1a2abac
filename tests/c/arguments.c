/* Every export with NULL pointers, zero counts and huge counts. interface.rs checks that none is missing. */
#include "fixture.h"

static const size_t huge_counts[] = { SIZE_MAX, SIZE_MAX / 2 + 1 };
static const hierec_group half = { 2, 2, 1 };
static uint8_t *const no_shards[SHARDS];

static void constants(void)
{
    EXPECT(hierec_version() == HIEREC_VERSION_NUMBER);
    EXPECT(hierec_abi_version() == HIEREC_ABI_VERSION);
    EXPECT(strstr(hierec_strerror(0), "success") != NULL);
    EXPECT(strstr(hierec_strerror(INT32_MIN), "unknown") && strstr(hierec_strerror(INT32_MAX), "unknown"));

    EXPECT(strcmp(hierec_code_kernel_name(NULL), "") == 0);
    EXPECT(strcmp(hierec_code_profile_name(NULL), "") == 0);
    EXPECT(hierec_code_shard_count(NULL) == 0);
    EXPECT(hierec_code_group_count(NULL) == 0);
    EXPECT(hierec_code_stream_count(NULL) == 0);
    hierec_code_free(NULL);
    hierec_plan_free(NULL);
    hierec_workspace_free(NULL);
    hierec_pool_free(NULL);
    hierec_matrix_free(NULL);
}

static void code_constructors(size_t huge)
{
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_new(NULL, 2, &out));
    NOT_MADE(HIEREC_ERR_NO_GROUPS, hierec_code, hierec_code_new(groups, 0, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_GROUPS, hierec_code, hierec_code_new(groups, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_new(groups, 2, NULL));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_new_format(NULL, 2, HIEREC_FORMAT_2, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_GROUPS, hierec_code, hierec_code_new_format(groups, huge, HIEREC_FORMAT_2, &out));
    NOT_MADE(HIEREC_ERR_OPTION, hierec_code, hierec_code_new_format(groups, 2, 0, &out));
    NOT_MADE(HIEREC_ERR_OPTION, hierec_code, hierec_code_new_format(groups, 2, 3, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_new_format(groups, 2, HIEREC_FORMAT_2, NULL));
    EXPECT(hierec_code_format(NULL) == 0 && hierec_code_format(code) == HIEREC_FORMAT_1);

    hierec_points points[2], no_a[2], no_b[2];
    for (size_t g = 0; g < 2; g++) {
        SUCCEEDS(hierec_code_points(code, g, &points[g]));
        no_a[g] = no_b[g] = points[g];
    }
    no_a[1].a = no_b[1].b = NULL;
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_points(NULL, points, 2, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_points(groups, NULL, 2, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_points(groups, no_a, 2, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_points(groups, no_b, 2, &out));
    NOT_MADE(HIEREC_ERR_NO_GROUPS, hierec_code, hierec_code_from_points(groups, points, 0, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_GROUPS, hierec_code, hierec_code_from_points(groups, points, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_from_points(groups, points, 2, NULL));

    NOT_MADE(HIEREC_ERR_NO_DATA, hierec_code, hierec_code_new_isal(0, 4, &out));
    NOT_MADE(HIEREC_ERR_NO_PARITY, hierec_code, hierec_code_new_isal(10, 0, &out));
    NOT_MADE(HIEREC_ERR_OVERFLOW, hierec_code, hierec_code_new_isal(UINT32_MAX, UINT32_MAX, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_new_isal(10, 4, NULL));

    const hierec_group empty = { 0, 0, 0 }, vast = { UINT32_MAX, UINT32_MAX, UINT32_MAX - 1 };
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_add_group(NULL, groups, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_add_group(code, NULL, &out));
    NOT_MADE(HIEREC_ERR_NO_DATA, hierec_code, hierec_code_add_group(code, &empty, &out));
    NOT_MADE(HIEREC_ERR_OVERFLOW, hierec_code, hierec_code_add_group(code, &vast, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_add_group(code, groups, NULL));

    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_split_group(NULL, 0, &half, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_split_group(code, 0, NULL, &out));
    NOT_MADE(HIEREC_ERR_SPLIT, hierec_code, hierec_code_split_group(code, 0, &empty, &out));
    NOT_MADE(HIEREC_ERR_SPLIT, hierec_code, hierec_code_split_group(code, 0, &vast, &out));
    NOT_MADE(HIEREC_ERR_INDEX, hierec_code, hierec_code_split_group(code, huge, &half, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_split_group(code, 0, &half, NULL));

    const uint32_t parity[] = { 4, 0 }, beyond = UINT32_MAX;
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_select_parity(NULL, parity, 1, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_select_parity(code, NULL, 1, &out));
    NOT_MADE(HIEREC_ERR_SHARD_COUNT, hierec_code, hierec_code_select_parity(code, parity, huge, &out));
    NOT_MADE(HIEREC_ERR_NOT_PARITY, hierec_code, hierec_code_select_parity(code, parity, 2, &out));
    NOT_MADE(HIEREC_ERR_INDEX, hierec_code, hierec_code_select_parity(code, &beyond, 1, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_select_parity(code, parity, 1, NULL));
}

static void foreign_constructors(void)
{
    const uint8_t ones[] = { 1, 1, 1, 1 };
    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_new_compatible(NULL, 4, 2, &out));
    NOT_MADE(HIEREC_ERR_NAME_UNKNOWN, hierec_code, hierec_code_new_compatible("", 4, 2, &out));
    NOT_MADE(HIEREC_ERR_NAME_UNKNOWN, hierec_code, hierec_code_new_compatible("zfec\xff", 4, 2, &out));
    NOT_MADE(HIEREC_ERR_NO_DATA, hierec_code, hierec_code_new_compatible("zfec", 0, 2, &out));
    NOT_MADE(HIEREC_ERR_OVERFLOW, hierec_code, hierec_code_new_compatible("zfec", UINT32_MAX, UINT32_MAX, &out));
    NOT_MADE(HIEREC_ERR_NOT_CAUCHY, hierec_code, hierec_code_new_compatible("isal-vandermonde", 10, 4, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_new_compatible("zfec", 4, 2, NULL));

    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_matrix(NULL, 4, 1, &out));
    NOT_MADE(HIEREC_ERR_NO_DATA, hierec_code, hierec_code_from_matrix(ones, 0, 1, &out));
    NOT_MADE(HIEREC_ERR_FIELD_TOO_SMALL, hierec_code, hierec_code_from_matrix(ones, 65536, 65536, &out));
    NOT_MADE(HIEREC_ERR_NOT_CAUCHY, hierec_code, hierec_code_from_matrix(ones, 2, 2, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_from_matrix(ones, 4, 1, NULL));
}

static void signatures(size_t huge)
{
    enum { SIGNATURE = HIEREC_SIGNATURE_LEN };
    GIVES(HIEREC_ERR_NULL, hierec_sign(NULL, bytes[1], LEN));
    GIVES(HIEREC_ERR_NULL, hierec_sign(bytes[0], NULL, LEN));
    GIVES(HIEREC_OK, hierec_sign(bytes[0], NULL, 0));
    GIVES(HIEREC_ERR_OVERFLOW, hierec_sign(bytes[0], bytes[1], huge));
    GIVES(HIEREC_ERR_OVERLAP, hierec_sign(bytes[0], bytes[0] + SIGNATURE - 1, 1));
    GIVES(HIEREC_ERR_OVERLAP, hierec_sign(bytes[0] + 9, bytes[0], 10));
    uint8_t adjacent[1 + SIGNATURE + 1] = { 7, [1 + SIGNATURE] = 8 };
    SUCCEEDS(hierec_sign(adjacent + 1, adjacent, 1));
    SUCCEEDS(hierec_sign(adjacent + 1, adjacent + 1 + SIGNATURE, 1));
    EXPECT(adjacent[SIGNATURE - 1] == 7 && adjacent[SIGNATURE] == 8);

    static const uint8_t zeros[SHARDS * SIGNATURE];
    uint32_t verdict;
    GIVES(HIEREC_ERR_NULL, hierec_locate(NULL, zeros, SHARDS, NULL, NULL, &verdict, bytes[0]));
    GIVES(HIEREC_ERR_NULL, hierec_locate(code, NULL, SHARDS, NULL, NULL, &verdict, bytes[0]));
    GIVES(HIEREC_ERR_NULL, hierec_locate(code, zeros, SHARDS, NULL, NULL, NULL, bytes[0]));
    GIVES(HIEREC_ERR_NULL, hierec_locate(code, zeros, SHARDS, NULL, NULL, &verdict, NULL));
    GIVES(HIEREC_ERR_SHARD_COUNT, hierec_locate(code, zeros, 0, states, NULL, &verdict, bytes[0]));
    GIVES(HIEREC_ERR_SHARD_COUNT, hierec_locate(code, zeros, huge, states, NULL, &verdict, bytes[0]));
}

static void descriptors(size_t huge)
{
    uint8_t descriptor[64];
    size_t len;
    GIVES(HIEREC_ERR_NULL, hierec_code_to_descriptor(NULL, bytes[0], LEN, &len));
    GIVES(HIEREC_ERR_NULL, hierec_code_to_descriptor(code, NULL, LEN, &len));
    GIVES(HIEREC_ERR_NULL, hierec_code_to_descriptor(code, bytes[0], LEN, NULL));
    GIVES(HIEREC_ERR_BUFFER_TOO_SMALL, hierec_code_to_descriptor(code, bytes[0], 0, &len));
    GIVES(HIEREC_OK, hierec_code_to_descriptor(code, NULL, 0, &len));
    GIVES(HIEREC_OK, hierec_code_to_descriptor(code, descriptor, huge, &len));
    EXPECT(len == 16 + 4 * 2);

    NOT_MADE(HIEREC_ERR_NULL, hierec_code, hierec_code_from_descriptor(NULL, len, &out));
    NOT_MADE(HIEREC_ERR_DESCRIPTOR_TRUNCATED, hierec_code, hierec_code_from_descriptor(descriptor, 0, &out));
    NOT_MADE(HIEREC_ERR_DESCRIPTOR_OVERSIZED, hierec_code, hierec_code_from_descriptor(descriptor, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_code_from_descriptor(descriptor, len, NULL));
}

static void queries(size_t huge)
{
    hierec_group_info group = HIEREC_GROUP_INFO_INIT;
    GIVES(HIEREC_ERR_NULL, hierec_code_group_info(NULL, 0, &group));
    GIVES(HIEREC_ERR_NULL, hierec_code_group_info(code, 0, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_code_group_info(code, huge, &group));

    hierec_shard_info shard = HIEREC_SHARD_INFO_INIT;
    GIVES(HIEREC_ERR_NULL, hierec_code_shard_info(NULL, 0, &shard));
    GIVES(HIEREC_ERR_NULL, hierec_code_shard_info(code, 0, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_code_shard_info(code, huge, &shard));

    hierec_points points;
    GIVES(HIEREC_ERR_NULL, hierec_code_points(NULL, 0, &points));
    GIVES(HIEREC_ERR_NULL, hierec_code_points(code, 0, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_code_points(code, huge, &points));
}

/* Tries `call`, written in terms of self, list, count and len, with each of them wrong in turn. */
#define LIST_CALL(type, object, right_count, too_many, call)                                        \
    do {                                                                                            \
        const struct {                                                                              \
            const type *self;                                                                       \
            uint8_t *const *list;                                                                   \
            size_t count, len;                                                                      \
            int32_t status;                                                                         \
        } cases[] = {                                                                               \
            { NULL, shards, right_count, LEN, HIEREC_ERR_NULL },                                    \
            { object, NULL, right_count, LEN, HIEREC_ERR_NULL },                                    \
            { object, no_shards, right_count, LEN, HIEREC_ERR_NULL },                               \
            { object, shards, 0, LEN, HIEREC_ERR_SHARD_COUNT },                                     \
            { object, shards, 1, LEN, HIEREC_ERR_SHARD_COUNT },                                     \
            { object, shards, huge, LEN, too_many },                                                \
            { object, shards, right_count, 0, HIEREC_OK },                                          \
            { object, no_shards, right_count, 0, HIEREC_OK },                                       \
            { object, shards, right_count, huge, HIEREC_ERR_OVERFLOW },                             \
        };                                                                                          \
        for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {                               \
            const type *self = cases[i].self;                                                       \
            uint8_t *const *list = cases[i].list;                                                   \
            const size_t count = cases[i].count, len = cases[i].len;                                \
            GIVES(cases[i].status, call);                                                           \
        }                                                                                           \
    } while (0)
/* For a list that has one right length. */
#define SHARD_CALL(type, object, right_count, call) LIST_CALL(type, object, right_count, HIEREC_ERR_SHARD_COUNT, call)

static void stripe_calls(size_t huge)
{
    static const uint8_t fresh[LEN] = { 1 };
    SHARD_CALL(hierec_code, code, SHARDS, hierec_encode(self, list, count, len));
    SHARD_CALL(hierec_code, code, SHARDS, hierec_reconstruct(self, list, count, len, states));
    SHARD_CALL(hierec_code, code, SHARDS, hierec_verify(self, READ_ONLY(list), count, len, states));
    SHARD_CALL(hierec_code, code, SHARDS, hierec_verify(self, READ_ONLY(list), count, len, NULL));
    GIVES(HIEREC_OK, hierec_reconstruct(code, shards, SHARDS, LEN, NULL));

    SHARD_CALL(hierec_code, code, SHARDS, hierec_update(self, 0, NULL, fresh, list, count, len));
    GIVES(HIEREC_ERR_NULL, hierec_update(code, 0, NULL, NULL, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_INDEX, hierec_update(code, huge, NULL, fresh, shards, SHARDS, LEN));

    SHARD_CALL(hierec_code, code, SHARDS, hierec_update_range(self, 0, 0, len > 0, fresh, NULL, list, count, len));
    GIVES(HIEREC_OK, hierec_update_range(code, 0, LEN, 0, NULL, NULL, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_INDEX, hierec_update_range(code, huge, 0, 1, NULL, fresh, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_LENGTH, hierec_update_range(code, 0, SIZE_MAX / 2, 1, NULL, fresh, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_OVERFLOW, hierec_update_range(code, 0, SIZE_MAX, 1, NULL, fresh, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_OVERFLOW, hierec_update_range(code, 0, 0, huge, NULL, fresh, shards, SHARDS, LEN));
}

static void corrections(size_t huge)
{
    enum { ASSISTED = GROUP_SHARDS + STREAMS };
    SHARD_CALL(hierec_code, code, SHARDS, hierec_correct(self, list, count, len, NULL, NULL, NULL));
    SHARD_CALL(hierec_code, code, GROUP_SHARDS, hierec_correct_local(self, 0, list, count, len, states, NULL, NULL));
    LIST_CALL(hierec_code, code, ASSISTED, HIEREC_ERR_TOO_MANY_SHARDS,
              hierec_correct_group(self, 0, list, count, len, states, NULL, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_correct_local(code, huge, shards, GROUP_SHARDS, LEN, NULL, NULL, NULL));
    GIVES(HIEREC_ERR_INDEX, hierec_correct_group(code, huge, shards, ASSISTED, LEN, NULL, NULL, NULL));

    uint64_t failed[1];
    hierec_report report = HIEREC_REPORT_INIT;
    report.failed_capacity = 1;
    GIVES(HIEREC_ERR_NULL, hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, &report));
    report.failed_sectors = failed;
    report.failed_capacity = huge;
    GIVES(HIEREC_ERR_OVERFLOW, hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, &report));

    NOT_MADE(HIEREC_ERR_NULL, hierec_workspace, hierec_workspace_new(NULL, 0, &out));
    NOT_MADE(HIEREC_ERR_SECTOR_SIZE, hierec_workspace, hierec_workspace_new(code, UINT32_MAX, &out));
    GIVES(HIEREC_ERR_NULL, hierec_workspace_new(code, 0, NULL));
}

static void plans(const hierec_plan *plan, size_t huge)
{
    const uint32_t costs[SHARDS] = { 0 };
    NOT_MADE(HIEREC_ERR_NULL, hierec_plan, hierec_plan_new(NULL, states, costs, SHARDS, &out));
    NOT_MADE(HIEREC_ERR_SHARD_COUNT, hierec_plan, hierec_plan_new(code, states, costs, 0, &out));
    NOT_MADE(HIEREC_ERR_SHARD_COUNT, hierec_plan, hierec_plan_new(code, states, costs, huge, &out));
    NOT_MADE(HIEREC_ERR_SHARD_COUNT, hierec_plan, hierec_plan_new(code, NULL, NULL, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_plan_new(code, states, costs, SHARDS, NULL));

    NOT_MADE(HIEREC_ERR_NULL, hierec_plan, hierec_plan_new_group(NULL, 0, states, costs, GROUP_SHARDS, &out));
    NOT_MADE(HIEREC_ERR_INDEX, hierec_plan, hierec_plan_new_group(code, huge, states, costs, GROUP_SHARDS, &out));
    NOT_MADE(HIEREC_ERR_SHARD_COUNT, hierec_plan, hierec_plan_new_group(code, 0, states, costs, 0, &out));
    NOT_MADE(HIEREC_ERR_TOO_MANY_SHARDS, hierec_plan, hierec_plan_new_group(code, 0, states, costs, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_plan_new_group(code, 0, states, costs, GROUP_SHARDS, NULL));

    NOT_MADE(HIEREC_ERR_NULL, hierec_plan, hierec_plan_new_add(NULL, &out));
    GIVES(HIEREC_ERR_NULL, hierec_plan_new_add(code, NULL));

    const hierec_group empty = { 0, 0, 0 };
    NOT_MADE(HIEREC_ERR_NULL, hierec_plan, hierec_plan_new_split(NULL, 0, &half, &out));
    NOT_MADE(HIEREC_ERR_NULL, hierec_plan, hierec_plan_new_split(code, 0, NULL, &out));
    NOT_MADE(HIEREC_ERR_SPLIT, hierec_plan, hierec_plan_new_split(code, 0, &empty, &out));
    NOT_MADE(HIEREC_ERR_INDEX, hierec_plan, hierec_plan_new_split(code, huge, &half, &out));
    GIVES(HIEREC_ERR_NULL, hierec_plan_new_split(code, 0, &half, NULL));

    const uint32_t *reads;
    size_t read_count;
    GIVES(HIEREC_ERR_NULL, hierec_plan_reads(NULL, &reads, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_reads(plan, NULL, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_reads(plan, &reads, NULL));
    GIVES(HIEREC_ERR_NULL, hierec_plan_writes(NULL, &reads, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_writes(plan, NULL, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_writes(plan, &reads, NULL));
    SHARD_CALL(hierec_plan, plan, SHARDS, hierec_plan_run(self, list, count, len));

    const uint8_t *weights;
    GIVES(HIEREC_ERR_NULL, hierec_plan_weights(NULL, &weights, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_weights(plan, NULL, &read_count));
    GIVES(HIEREC_ERR_NULL, hierec_plan_weights(plan, &weights, NULL));
    SHARD_CALL(hierec_plan, plan, SHARDS, hierec_plan_add_share(self, 1, untouched[1], list, count, len));
    GIVES(HIEREC_ERR_NULL, hierec_plan_add_share(plan, 1, NULL, shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_INDEX, hierec_plan_add_share(plan, huge, untouched[1], shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_NOT_READ, hierec_plan_add_share(plan, SHARDS - 1, untouched[1], shards, SHARDS, LEN));
    GIVES(HIEREC_ERR_OVERLAP, hierec_plan_add_share(plan, 1, bytes[0] + 1, shards, SHARDS, LEN));
}

/* Tries `call`, written in terms of self, stripes and stripe_count, as a whole and with a wrong stripe. */
#define BATCH_CALL(type, object, call)                                                              \
    do {                                                                                            \
        hierec_stripe stripe = whole_stripe(), *stripes = &stripe;                                  \
        size_t stripe_count = 1;                                                                    \
        const type *self = NULL;                                                                    \
        GIVES(HIEREC_ERR_NULL, call);                                                               \
        self = object, stripe_count = huge;                                                         \
        GIVES(HIEREC_ERR_OVERFLOW, call);                                                           \
        stripes = NULL, stripe_count = 0;                                                           \
        GIVES(HIEREC_OK, call);                                                                     \
        stripe_count = 1;                                                                           \
        GIVES(HIEREC_ERR_NULL, call);                                                               \
        EXPECT(stripe.status == 1);                                                                 \
        stripes = &stripe;                                                                          \
        SHARD_CALL(type, object, SHARDS, (stripe = (hierec_stripe){ .shards = list, .shard_count = count, .len = len }, call)); \
        for (size_t i = 0; i < sizeof bad_lists / sizeof bad_lists[0]; i++) {                       \
            hierec_iovecs vectors[SHARDS];                                                          \
            for (size_t shard = 0; shard < SHARDS; shard++)                                         \
                vectors[shard] = bad_lists[i].list;                                                 \
            stripe = (hierec_stripe){ .vectors = vectors, .shard_count = SHARDS, .len = LEN };      \
            GIVES(bad_lists[i].status, call);                                                       \
            EXPECT(stripe.status == bad_lists[i].status);                                           \
        }                                                                                           \
    } while (0)

static void batches(const hierec_plan *plan, const hierec_batch_options *batch, size_t huge)
{
    const struct iovec nowhere = { NULL, LEN }, endless[] = { { bytes, huge }, { bytes, huge } };
    const struct {
        hierec_iovecs list;
        int32_t status;
    } bad_lists[] = {
        { { NULL, 1 }, HIEREC_ERR_NULL },           { { &nowhere, 1 }, HIEREC_ERR_NULL },
        { { endless, 0 }, HIEREC_ERR_LENGTH },      { { endless, 2 }, HIEREC_ERR_OVERFLOW },
        { { endless, huge }, HIEREC_ERR_OVERFLOW },
    };
    BATCH_CALL(hierec_code, code, hierec_encode_batch(self, stripes, stripe_count, batch));
    BATCH_CALL(hierec_code, code, hierec_verify_batch(self, stripes, stripe_count, batch));
    BATCH_CALL(hierec_code, code, hierec_correct_batch(self, stripes, stripe_count, NULL, batch));
    BATCH_CALL(hierec_plan, plan, hierec_plan_run_batch(self, stripes, stripe_count, batch));
}

static void pools(size_t huge)
{
    NOT_MADE(HIEREC_ERR_THREADS, hierec_pool, hierec_pool_new(0, &out));
    NOT_MADE(HIEREC_ERR_THREADS, hierec_pool, hierec_pool_new(huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_pool_new(1, NULL));
}

static void matrices(size_t huge)
{
    const uint8_t weights[] = { 1, 2, 3, 4, 5, 6 };
    NOT_MADE(HIEREC_ERR_NULL, hierec_matrix, hierec_matrix_new(NULL, 3, 2, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, 0, 2, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, 3, 0, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, huge, 2, &out));
    NOT_MADE(HIEREC_ERR_MATRIX_SIZE, hierec_matrix, hierec_matrix_new(weights, 3, huge, &out));
    GIVES(HIEREC_ERR_NULL, hierec_matrix_new(weights, 3, 2, NULL));

    hierec_matrix *matrix;
    SUCCEEDS(hierec_matrix_new(weights, 3, 2, &matrix));
    uint8_t *const *others = shards + 3;
    SHARD_CALL(hierec_matrix, matrix, 3, hierec_matrix_multiply(self, READ_ONLY(list), count, others, 2, len));
    SHARD_CALL(hierec_matrix, matrix, 2, hierec_matrix_multiply(self, READ_ONLY(others), 3, list, count, len));
    SHARD_CALL(hierec_matrix, matrix, 3, hierec_matrix_multiply_add(self, READ_ONLY(list), count, others, 2, len));
    SHARD_CALL(hierec_matrix, matrix, 2, hierec_matrix_multiply_add(self, READ_ONLY(others), 3, list, count, len));
    hierec_matrix_free(matrix);
}

int main(void)
{
    set_up();
    hierec_plan *plan;
    hierec_batch_options pooled = HIEREC_BATCH_OPTIONS_INIT;
    SUCCEEDS(hierec_plan_new(code, states, NULL, SHARDS, &plan));
    SUCCEEDS(hierec_pool_new(2, &pooled.pool));

    constants();
    foreign_constructors();
    for (size_t i = 0; i < sizeof huge_counts / sizeof huge_counts[0]; i++) {
        const size_t huge = huge_counts[i];
        code_constructors(huge);
        descriptors(huge);
        queries(huge);
        stripe_calls(huge);
        corrections(huge);
        signatures(huge);
        plans(plan, huge);
        batches(plan, NULL, huge);
        batches(plan, &pooled, huge);
        pools(huge);
        matrices(huge);
    }
    hierec_pool_free(pooled.pool);
    hierec_plan_free(plan);
    return finish();
}
