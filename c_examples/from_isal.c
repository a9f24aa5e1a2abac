/* Takes over stripes that ISA-L wrote; docs/foreign.md maps the calls.
 *
 * The two functions marked "old" stand for the program that is being replaced. They compute ISA-L's parity one byte
 * at a time, so that this example needs hierec alone. */
#include <hierec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 10, R = 4, N = K + R, LEN = 8192 };

static uint8_t stripe[N][LEN], expected[N][LEN];
static uint8_t *shards[N];

/* Old: gf_mul. */
static uint8_t multiply(uint8_t a, uint8_t b)
{
    uint8_t product = 0;
    for (; b != 0; b >>= 1) {
        if (b & 1)
            product ^= a;
        a = (uint8_t)((a << 1) ^ (a & 0x80 ? 0x1d : 0));
    }
    return product;
}

/* Old: ec_init_tables and ec_encode_data. Keeps a copy of the stripe to compare with. */
static void old_encode(const uint8_t rows[R * K])
{
    memset(stripe + K, 0, sizeof stripe[0] * R);
    for (int p = 0; p < R; p++)
        for (int d = 0; d < K; d++)
            for (int i = 0; i < LEN; i++)
                stripe[K + p][i] ^= multiply(rows[p * K + d], stripe[d][i]);
    memcpy(expected, stripe, sizeof stripe);
}

/* The parity rows of gf_gen_cauchy1_matrix: 1 / (shard number + data shard number). */
static void cauchy_rows(uint8_t rows[R * K])
{
    for (int i = 0; i < R * K; i++) {
        uint8_t sum = (uint8_t)((K + i / K) ^ (i % K));
        for (rows[i] = 1; multiply(rows[i], sum) != 1; rows[i]++) {
        }
    }
}

/* The parity rows of gf_gen_rs_matrix: 2 to the power of row times column. */
static void vandermonde_rows(uint8_t rows[R * K])
{
    for (int i = 0; i < R * K; i++) {
        rows[i] = 1;
        for (int power = (i / K) * (i % K); power > 0; power--)
            rows[i] = multiply(rows[i], 2);
    }
}

static void check(int32_t status, int32_t wanted, const char *what)
{
    if (status != wanted) {
        fprintf(stderr, "%s: %s\n", what, status == HIEREC_OK ? "succeeded unexpectedly" : hierec_strerror(status));
        exit(EXIT_FAILURE);
    }
}

/* Passes if the call succeeded and the stripe is what the old program would have. */
static void check_stripe(int32_t status, const char *what)
{
    check(status, HIEREC_OK, what);
    if (memcmp(stripe, expected, sizeof stripe) != 0) {
        fprintf(stderr, "%s: the bytes differ from ISA-L's\n", what);
        exit(EXIT_FAILURE);
    }
    printf("ok: %s\n", what);
}

static void take_over_cauchy(void)
{
    static uint8_t old_data[LEN];
    const uint8_t *const *readable = (const uint8_t *const *)shards;
    uint8_t rows[R * K], states[N] = {HIEREC_SHARD_PRESENT};
    hierec_code *code;

    cauchy_rows(rows);
    old_encode(rows);

    /* Replaces gf_gen_cauchy1_matrix and ec_init_tables. */
    check(hierec_code_new_isal(K, R, &code), HIEREC_OK, "create the code");
    check_stripe(hierec_verify(code, readable, N, LEN, NULL), "verify ISA-L's Cauchy stripe");

    /* Replaces ec_encode_data. */
    memset(stripe + K, 0, sizeof stripe[0] * R);
    check_stripe(hierec_encode(code, shards, N, LEN), "encode it");

    /* Replaces choosing survivors, gf_invert_matrix, ec_init_tables and ec_encode_data. */
    for (int lost = 0; lost < N; lost += 4) {
        memset(stripe[lost], 0, LEN);
        states[lost] = HIEREC_SHARD_REBUILD;
    }
    check_stripe(hierec_reconstruct(code, shards, N, LEN, states), "rebuild shards 0, 4, 8 and 12");

    /* ISA-L has no call for this: nobody says which shards are wrong. */
    memset(stripe[2], 0, LEN);
    stripe[11][5000] ^= 0x10;
    check(hierec_verify(code, readable, N, LEN, NULL), HIEREC_ERR_CORRUPT, "notice the corruption");
    check_stripe(hierec_correct(code, shards, N, LEN, NULL, NULL, NULL), "correct a zeroed shard and a flipped bit");

    /* Replaces an XOR of old and new data, and ec_encode_data_update. */
    memcpy(old_data, stripe[3], LEN);
    memset(stripe[3], 'n', LEN);
    check(hierec_update(code, 3, old_data, stripe[3], shards, N, LEN), HIEREC_OK, "update");
    {
        static uint8_t updated[R][LEN];
        memcpy(updated, stripe + K, sizeof updated);
        old_encode(rows);
        memcpy(stripe + K, updated, sizeof updated);
    }
    check_stripe(HIEREC_OK, "update shard 3");

    hierec_code_free(code);
}

static void take_over_vandermonde(void)
{
    uint8_t rows[R * K];
    hierec_matrix *matrix;

    vandermonde_rows(rows);
    old_encode(rows);
    memset(stripe + K, 0, sizeof stripe[0] * R);

    /* Replaces ec_init_tables and ec_encode_data, for any matrix. */
    check(hierec_matrix_new(rows, K, R, &matrix), HIEREC_OK, "prepare the matrix");
    check_stripe(hierec_matrix_multiply(matrix, (const uint8_t *const *)shards, K, shards + K, R, LEN),
                 "encode with ISA-L's Vandermonde matrix");
    hierec_matrix_free(matrix);
}

int main(void)
{
    uint32_t seed = 1;
    for (int shard = 0; shard < N; shard++) {
        shards[shard] = stripe[shard];
        for (int i = 0; i < LEN; i++) {
            seed = seed * 1664525u + 1013904223u;
            stripe[shard][i] = (uint8_t)(seed >> 24);
        }
    }
    take_over_cauchy();
    take_over_vandermonde();
    return EXIT_SUCCESS;
}
