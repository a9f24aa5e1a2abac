/* Calls on at least one vector take a short way of their own. It must give the bytes, and the refusals, of the general way. */
#include "fixture.h"

enum { MOST = 20, WHOLE = 192, PIECE = 40, ODD = 5 * PIECE };
static uint8_t memory[MOST + 2][2 * WHOLE], expected[MOST + 2][2 * WHOLE], *stripe[MOST];

static void wipe(size_t from, size_t to, size_t len)
{
    for (size_t i = from; i < to; i++) memset(memory[i], 0x55, len);
}

static int is_as_expected(void)
{
    return memcmp(memory, expected, sizeof memory) == 0;
}

/* Every shard in turn is NULL, and shares its first or its last byte with each parity shard. */
static void refuse(const hierec_code *made, size_t data, size_t all)
{
    for (size_t i = 0; i < all; i++) {
        stripe[i] = NULL;
        EXPECT(hierec_encode(made, stripe, all, WHOLE) == HIEREC_ERR_NULL);
        if (i >= data) EXPECT(hierec_update(made, 0, NULL, memory[MOST], stripe, all, WHOLE) == HIEREC_ERR_NULL);
        for (size_t j = data; j < all; j++) {
            for (int side = -1; side <= 1 && i != j; side += 2) {
                stripe[i] = (uint8_t *)memory + j * sizeof memory[0] + side * (WHOLE - 1);
                EXPECT(hierec_encode(made, stripe, all, WHOLE) == HIEREC_ERR_OVERLAP);
                if (i >= data) continue;
                EXPECT(hierec_update(made, 0, stripe[i], memory[MOST], stripe, all, WHOLE) == HIEREC_ERR_OVERLAP);
                EXPECT(hierec_update(made, 0, NULL, stripe[i], stripe, all, WHOLE) == HIEREC_ERR_OVERLAP);
            }
        }
        stripe[i] = memory[i];
    }
    EXPECT(is_as_expected());
}

static void check(hierec_code *made, size_t data, size_t all)
{
    /* Pieces of less than a vector go the general way. */
    for (size_t at = 0; at < ODD; at += PIECE) {
        uint8_t *pieces[MOST];
        for (size_t i = 0; i < all; i++) pieces[i] = stripe[i] + at;
        SUCCEEDS(hierec_encode(made, pieces, all, PIECE));
    }
    memcpy(expected, memory, sizeof memory);
    for (size_t len = WHOLE; len <= ODD; len += ODD - WHOLE) {
        wipe(data, all, len);
        SUCCEEDS(hierec_encode(made, stripe, all, len));
        EXPECT(is_as_expected());
    }

    uint8_t lost[MOST] = { 0 };
    hierec_plan *rebuild = NULL;
    memset(lost, HIEREC_SHARD_REBUILD, all - data);
    SUCCEEDS(hierec_plan_new(made, lost, NULL, all, &rebuild));
    wipe(0, all - data, WHOLE);
    SUCCEEDS(hierec_plan_run(rebuild, stripe, all, WHOLE));
    EXPECT(is_as_expected());
    hierec_plan_free(rebuild);

    /* The last data shard changes, and changes back by way of zeros. */
    uint8_t *old = stripe[data - 1], *fresh = memory[MOST];
    SUCCEEDS(hierec_update(made, data - 1, old, fresh, stripe, all, WHOLE));
    stripe[data - 1] = fresh;
    SUCCEEDS(hierec_verify(made, READ_ONLY(stripe), all, WHOLE, NULL));
    stripe[data - 1] = old;
    SUCCEEDS(hierec_update(made, data - 1, fresh, NULL, stripe, all, WHOLE));
    SUCCEEDS(hierec_update(made, data - 1, NULL, old, stripe, all, WHOLE));
    EXPECT(is_as_expected());

    refuse(made, data, all);
    hierec_code_free(made);
}

int main(void)
{
    set_up();
    for (size_t i = 0; i < sizeof memory; i++) ((uint8_t *)memory)[i] = (uint8_t)(i * i / 7 + i);
    for (size_t i = 0; i < MOST; i++) stripe[i] = memory[i];
    for (uint32_t data = 1; data <= 13; data++) {
        for (uint32_t parity = 1; parity <= 7; parity++) {
            hierec_code *ours = NULL, *theirs = NULL;
            hierec_group group = { data, parity, 0 };
            SUCCEEDS(hierec_code_new(&group, 1, &ours));
            SUCCEEDS(hierec_code_new_isal(data, parity, &theirs));
            check(ours, data, data + parity);
            check(theirs, data, data + parity);
        }
    }
    return finish();
}
