/* What a storage engine does with hierec: encodes a batch on threads, makes a small write, and rebuilds a failed disk
 * with one plan, into scattered buffers. */
#include "example.h"
#include <string.h>

enum { SHARDS = 16, STRIPES = 8, LEN = 8192 };

static uint8_t disks[SHARDS][STRIPES][LEN];
static uint8_t *shards[STRIPES][SHARDS];

/* Describes every stripe by its list of pointers. */
static void describe(hierec_stripe *stripes)
{
    for (size_t s = 0; s < STRIPES; s++)
        stripes[s] = (hierec_stripe){ .shards = shards[s], .shard_count = SHARDS, .len = LEN };
}

static void encode_all(const hierec_code *code, const hierec_batch_options *batch)
{
    for (size_t s = 0; s < STRIPES; s++)
        for (size_t i = 0; i < SHARDS; i++)
            if (is_data(code, i))
                fill_random(shards[s][i], LEN);

    hierec_stripe stripes[STRIPES];
    describe(stripes);
    check(hierec_encode_batch(code, stripes, STRIPES, batch));
    printf("encoded %d stripes in one call\n", STRIPES);
}

/* Needs the old bytes and the parity, and no other data shard. */
static void small_write(const hierec_code *code, size_t stripe, size_t shard, size_t offset)
{
    uint8_t fresh[512], *stored = shards[stripe][shard] + offset, *parity[SHARDS];
    fill_random(fresh, sizeof fresh);
    for (size_t i = 0; i < SHARDS; i++)
        parity[i] = is_data(code, i) ? NULL : shards[stripe][i];

    check(hierec_update_range(code, shard, offset, sizeof fresh, stored, fresh, parity, SHARDS, LEN));
    memcpy(stored, fresh, sizeof fresh);
    printf("updated %zu bytes of shard %zu\n", sizeof fresh, shard);
}

static void verify_all(const hierec_code *code, const hierec_batch_options *batch)
{
    hierec_stripe stripes[STRIPES];
    describe(stripes);
    check(hierec_verify_batch(code, stripes, STRIPES, batch));
    printf("verified %d stripes\n", STRIPES);
}

static void rebuild_disk(const hierec_code *code, size_t failed, size_t slow, const hierec_batch_options *batch)
{
    uint8_t states[SHARDS] = { HIEREC_SHARD_PRESENT };
    uint32_t costs[SHARDS];
    states[failed] = HIEREC_SHARD_REBUILD;
    for (size_t i = 0; i < SHARDS; i++)
        costs[i] = i == slow ? 100 : 1;

    /* The plan says what to fetch before any I/O, and serves every stripe. */
    hierec_plan *plan;
    const uint32_t *reads;
    size_t read_count;
    check(hierec_plan_new(code, states, costs, SHARDS, &plan));
    check(hierec_plan_reads(plan, &reads, &read_count));

    /* Each shard is a list of iovecs with cuts of its own. Those that the plan does not use stay empty. */
    enum { HEAD = 1000 };
    static uint8_t heads[STRIPES][HEAD], tails[STRIPES][LEN - HEAD];
    static struct iovec pieces[STRIPES][SHARDS][2];
    static hierec_iovecs vectors[STRIPES][SHARDS];
    hierec_stripe stripes[STRIPES];
    for (size_t s = 0; s < STRIPES; s++) {
        for (size_t i = 0; i < read_count; i++) {
            const size_t shard = reads[i];
            pieces[s][shard][0] = (struct iovec){ shards[s][shard], LEN };
            vectors[s][shard] = (hierec_iovecs){ pieces[s][shard], 1 };
        }
        pieces[s][failed][0] = (struct iovec){ heads[s], HEAD };
        pieces[s][failed][1] = (struct iovec){ tails[s], LEN - HEAD };
        vectors[s][failed] = (hierec_iovecs){ pieces[s][failed], 2 };
        stripes[s] = (hierec_stripe){ .vectors = vectors[s], .shard_count = SHARDS, .len = LEN };
    }
    check(hierec_plan_run_batch(plan, stripes, STRIPES, batch));

    for (size_t s = 0; s < STRIPES; s++)
        require(!memcmp(heads[s], shards[s][failed], HEAD) && !memcmp(tails[s], shards[s][failed] + HEAD, LEN - HEAD),
                "a rebuilt shard differs");
    printf("rebuilt disk %zu while disk %zu is slow, from disks", failed, slow);
    for (size_t i = 0; i < read_count; i++)
        printf(" %u", (unsigned)reads[i]);
    printf("\n");
    hierec_plan_free(plan);
}

int main(void)
{
    const hierec_group groups[] = { { 5, 3, 1 }, { 5, 3, 1 } };
    hierec_code *code;
    check(hierec_code_new_format(groups, COUNT(groups), HIEREC_FORMAT_2, &code));
    for (size_t s = 0; s < STRIPES; s++)
        for (size_t i = 0; i < SHARDS; i++)
            shards[s][i] = disks[i][s];

    /* Without a pool, everything runs on the calling thread. */
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;
    check(hierec_pool_new(2, &batch.pool));

    encode_all(code, &batch);
    small_write(code, 3, 2, 1024);
    verify_all(code, &batch);
    rebuild_disk(code, 2, 4, &batch);

    hierec_pool_free(batch.pool);
    hierec_code_free(code);
    return 0;
}
