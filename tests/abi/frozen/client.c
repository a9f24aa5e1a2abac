/* A program written for hierec 1.0, with that release's header. Every libhierec.so.1 must run it: edit neither file. */
#include "hierec.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { GROUP = 8, SHARDS = 2 * GROUP, STREAMS = 2, LEN = 5, ROOM = SHARDS + 4 };

/* What the program left on disk: its code, and one stripe (the second `encode` case of tests/vectors.json). */
static const uint8_t descriptor[] = { 'H', 'I', 'E', 'C', 1, 0, 2, 0, 24, 0, 0, 0, 6, 2, 1, 0, 6, 2, 1, 0, 237, 12, 92, 132 };
static const uint8_t stored[SHARDS][LEN] = {
    { 0x76, 0x0e, 0x81, 0x9b, 0xc3 }, { 0x59, 0x71, 0x64, 0xc4, 0x00 },
    { 0x58, 0x1a, 0x22, 0xb2, 0x72 }, { 0x43, 0x3d, 0x2e, 0x44, 0xb8 },
    { 0x35, 0x7e, 0x44, 0xcd, 0x3a }, { 0xc1, 0xd4, 0x55, 0x97, 0xf1 },
    { 0xd3, 0x68, 0xd6, 0x8b, 0x96 }, { 0x23, 0x46, 0xed, 0x98, 0x06 },
    { 0x1f, 0x8f, 0x2b, 0x1a, 0xe6 }, { 0x93, 0x11, 0x43, 0x51, 0x07 },
    { 0xe3, 0xe6, 0xb6, 0x05, 0x06 }, { 0xdd, 0xa7, 0x48, 0xa6, 0x8a },
    { 0x3f, 0x41, 0x5b, 0x02, 0xf0 }, { 0xd9, 0x8a, 0x98, 0xe1, 0x61 },
    { 0x19, 0x15, 0x66, 0x6c, 0xc3 }, { 0x1d, 0x47, 0xd3, 0xde, 0x9b },
};
static const hierec_group groups[] = { { 6, 2, 1 }, { 6, 2, 1 } };

static uint8_t bytes[ROOM][LEN], *shards[ROOM];

#define READ_ONLY(list) ((const uint8_t *const *)(list))
#define EXPECT(condition)                                                   \
    do {                                                                    \
        if (!(condition)) {                                                 \
            printf("frozen client, line %d: %s\n", __LINE__, #condition);   \
            exit(1);                                                        \
        }                                                                   \
    } while (0)
#define OK(call) EXPECT((call) == HIEREC_OK)
/* With one bit of this shard flipped, the call brings the stored stripe back. */
#define MENDS(shard, call)                                  \
    do {                                                    \
        load();                                             \
        bytes[shard][2] ^= 1;                               \
        OK(call);                                           \
        EXPECT(memcmp(bytes, stored, sizeof stored) == 0);  \
    } while (0)

static void load(void)
{
    memcpy(bytes, stored, sizeof stored);
    for (size_t i = 0; i < ROOM; i++)
        shards[i] = bytes[i];
}

static void queries(const hierec_code *code)
{
    EXPECT(hierec_abi_version() == HIEREC_ABI_VERSION && hierec_version() >= HIEREC_VERSION_NUMBER);
    EXPECT(*hierec_strerror(HIEREC_ERR_CORRUPT) && *hierec_code_kernel_name(code));
    EXPECT(hierec_code_shard_count(code) == SHARDS && hierec_code_group_count(code) == 2);
    EXPECT(hierec_code_stream_count(code) == STREAMS);

    hierec_group_info group = HIEREC_GROUP_INFO_INIT;
    OK(hierec_code_group_info(code, 1, &group));
    EXPECT(group.group.data == 6 && group.group.parity == 2 && group.group.coupling == 1);
    EXPECT(group.first_shard == GROUP && group.first_stream == 1 && group.local_bound == 1 && group.global_bound == 3);
    EXPECT(hierec_code_group_info(code, 2, &group) == HIEREC_ERR_INDEX);

    hierec_shard_info shard = HIEREC_SHARD_INFO_INIT;
    OK(hierec_code_shard_info(code, 14, &shard));
    EXPECT(shard.group == 1 && shard.role == HIEREC_ROLE_PARITY);
}

static void constructors(const hierec_code *code)
{
    hierec_code *same;
    uint8_t written[sizeof descriptor];
    size_t len;
    OK(hierec_code_new(groups, 2, &same));
    OK(hierec_code_to_descriptor(same, written, sizeof written, &len));
    EXPECT(len == sizeof descriptor && memcmp(written, descriptor, len) == 0);
    hierec_code_free(same);

    hierec_points points[2];
    OK(hierec_code_points(code, 0, &points[0]));
    OK(hierec_code_points(code, 1, &points[1]));
    EXPECT(points[1].a[6] == 6 && points[1].b[0] == 7 && points[1].c[1] == 6 && points[1].d[1] == 0xb9);
    OK(hierec_code_from_points(groups, points, 2, &same));
    MENDS(15, hierec_encode(same, shards, SHARDS, LEN));
    hierec_code_free(same);
}

static void repairs(const hierec_code *code)
{
    const uint8_t states[SHARDS] = { HIEREC_SHARD_REBUILD, HIEREC_SHARD_ABSENT, HIEREC_SHARD_ABSENT };
    MENDS(0, hierec_reconstruct(code, shards, SHARDS, LEN, states));
    const uint8_t one_lost[GROUP] = { HIEREC_SHARD_REBUILD };
    MENDS(0, hierec_correct_local(code, 0, shards, GROUP, LEN, one_lost, NULL, NULL));

    uint64_t shard_bytes[SHARDS], failed[1] = { 9 };
    uint8_t outcomes[2];
    hierec_report report = HIEREC_REPORT_INIT;
    report.shard_bytes = shard_bytes;
    report.group_outcomes = outcomes;
    report.failed_sectors = failed;
    report.failed_capacity = 1;
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    OK(hierec_workspace_new(code, 0, &options.workspace));
    MENDS(9, hierec_correct(code, shards, SHARDS, LEN, NULL, &options, &report));
    EXPECT(shard_bytes[9] == 1 && report.corrected_bytes == 1 && report.failed_count == 0 && report.spare_checks > 0);
    EXPECT(outcomes[0] == HIEREC_OUTCOME_CLEAN && outcomes[1] == HIEREC_OUTCOME_GLOBAL);

    bytes[9][0] ^= 1;
    options.max_errors = 0;
    EXPECT(hierec_correct(code, shards, SHARDS, LEN, NULL, &options, &report) == HIEREC_ERR_UNCORRECTABLE);
    EXPECT(report.failed_count == 1 && failed[0] == 0);
    hierec_workspace_free(options.workspace);
}

static void updates(const hierec_code *code)
{
    load();
    bytes[3][2] ^= 1;
    EXPECT(hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, NULL) == HIEREC_ERR_CORRUPT);
    OK(hierec_update(code, 3, stored[3], bytes[3], shards, SHARDS, LEN));
    OK(hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, NULL));
    OK(hierec_update_range(code, 3, 2, 1, &bytes[3][2], &stored[3][2], shards, SHARDS, LEN));
    bytes[3][2] ^= 1;
    EXPECT(memcmp(bytes, stored, sizeof stored) == 0);
}

static void plans_and_batches(const hierec_code *code)
{
    const uint8_t states[SHARDS] = { HIEREC_SHARD_REBUILD };
    hierec_plan *plan;
    const uint32_t *reads;
    size_t read_count;
    OK(hierec_plan_new(code, states, NULL, SHARDS, &plan));
    OK(hierec_plan_reads(plan, &reads, &read_count));
    EXPECT(read_count == 7 && reads[0] == 1 && reads[6] == 7);
    MENDS(0, hierec_plan_run(plan, shards, SHARDS, LEN));

    struct iovec pieces[SHARDS][2];
    hierec_iovecs vectors[SHARDS];
    for (size_t i = 0; i < SHARDS; i++) {
        pieces[i][0] = (struct iovec){ bytes[i], 2 };
        pieces[i][1] = (struct iovec){ bytes[i] + 2, LEN - 2 };
        vectors[i] = (hierec_iovecs){ pieces[i], 2 };
    }
    hierec_stripe whole = { .shards = shards, .shard_count = SHARDS, .len = LEN };
    hierec_stripe scattered = { .vectors = vectors, .shard_count = SHARDS, .len = LEN };
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    batch.stores = HIEREC_STORES_STREAMING;
    OK(hierec_pool_new(2, &batch.pool));
    MENDS(7, hierec_encode_batch(code, &whole, 1, &batch));
    MENDS(0, hierec_plan_run_batch(plan, &scattered, 1, &batch));
    MENDS(4, hierec_correct_batch(code, &scattered, 1, NULL, &batch));
    bytes[4][0] ^= 1;
    EXPECT(hierec_verify_batch(code, &whole, 1, &batch) == HIEREC_ERR_CORRUPT && whole.status == HIEREC_ERR_CORRUPT);
    hierec_pool_free(batch.pool);
    hierec_plan_free(plan);
}

/* Group 0 corrects an error past its local bound from group 1's summary. */
static void summaries(const hierec_code *code)
{
    uint8_t summary[STREAMS][LEN], *lists[2][GROUP + STREAMS];
    const uint8_t states[GROUP + STREAMS] = { [GROUP] = HIEREC_SHARD_REBUILD, HIEREC_SHARD_REBUILD };
    load();
    for (size_t g = 0; g < 2; g++)
        for (size_t i = 0; i < GROUP + STREAMS; i++)
            lists[g][i] = i < GROUP ? bytes[g * GROUP + i] : summary[i - GROUP];

    hierec_plan *plan;
    OK(hierec_plan_new_group(code, 1, states, NULL, GROUP + STREAMS, &plan));
    OK(hierec_plan_run(plan, lists[1], GROUP + STREAMS, LEN));
    MENDS(1, hierec_correct_group(code, 0, lists[0], GROUP + STREAMS, LEN, NULL, NULL, NULL));
    hierec_plan_free(plan);
}

static void add_and_split(const hierec_code *code)
{
    const hierec_group added = { 2, 2, 1 }, half = { 3, 1, 0 };
    hierec_code *changed;
    hierec_plan *plan;
    load();
    memset(bytes[SHARDS], 7, LEN);
    OK(hierec_code_add_group(code, &added, &changed));
    OK(hierec_plan_new_add(changed, &plan));
    OK(hierec_plan_run(plan, shards, ROOM, LEN));
    OK(hierec_verify(changed, READ_ONLY(shards), ROOM, LEN, NULL));
    hierec_plan_free(plan);
    hierec_code_free(changed);

    /* The remainder of that split would have no check of its own, so the code to split is another. */
    hierec_code *plain;
    EXPECT(hierec_code_split_group(code, 0, &half, &changed) == HIEREC_ERR_SPLIT);
    OK(hierec_code_new_isal(6, 2, &plain));
    OK(hierec_encode(plain, shards, GROUP, LEN));
    OK(hierec_code_split_group(plain, 0, &half, &changed));
    OK(hierec_plan_new_split(plain, 0, &half, &plan));
    OK(hierec_plan_run(plan, shards, GROUP, LEN));
    const uint8_t *halves[GROUP] = { bytes[0], bytes[1], bytes[2], bytes[6], bytes[3], bytes[4], bytes[5], bytes[7] };
    OK(hierec_verify(changed, halves, GROUP, LEN, NULL));
    hierec_plan_free(plan);
    hierec_code_free(changed);
    hierec_code_free(plain);
}

static void matrices(void)
{
    const uint8_t weights[] = { 1, 2 }, x = 1, y = 0x80, *inputs[] = { &x, &y };
    uint8_t sum = 9, *outputs[] = { &sum };
    hierec_matrix *matrix;
    OK(hierec_matrix_new(weights, 2, 1, &matrix));
    OK(hierec_matrix_multiply(matrix, inputs, 2, outputs, 1, 1));
    EXPECT(sum == 0x1c);
    OK(hierec_matrix_multiply_add(matrix, inputs, 2, outputs, 1, 1));
    EXPECT(sum == 0);
    hierec_matrix_free(matrix);
}

int main(void)
{
    hierec_code *code;
    OK(hierec_code_from_descriptor(descriptor, sizeof descriptor, &code));
    queries(code);
    constructors(code);
    repairs(code);
    updates(code);
    plans_and_batches(code);
    summaries(code);
    add_and_split(code);
    matrices();
    hierec_code_free(code);
    puts("The frozen client works.");
    return 0;
}
