/* A short stripe whose empty shards share one page of zeros, which is mapped read-only. */
#include "fixture.h"

int main(void)
{
    static const uint8_t zeros[LEN];
    set_up();
    uint8_t trusted[SHARDS] = { 0 };
    for (size_t i = 1; i < groups[0].data; i++) {
        shards[i] = (uint8_t *)zeros;
        trusted[i] = HIEREC_SHARD_TRUSTED;
    }
    SUCCEEDS(hierec_encode(code, shards, SHARDS, LEN));
    memcpy(untouched, bytes, sizeof bytes);

    memset(bytes[0], 0xee, LEN);
    EXPECT(hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, NULL) == HIEREC_ERR_OVERLAP);
    SUCCEEDS(hierec_correct(code, shards, SHARDS, LEN, trusted, NULL, NULL));
    EXPECT(memcmp(bytes, untouched, sizeof bytes) == 0);
    GIVES(HIEREC_OK, hierec_verify(code, READ_ONLY(shards), SHARDS, LEN, trusted));
    return finish();
}
