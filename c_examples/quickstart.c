#include <hierec.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
    static uint8_t disk[18][4096] = { "hello", "world" };
    uint8_t *shards[18], states[18] = { 0 };
    for (int i = 0; i < 18; i++) shards[i] = disk[i];

    hierec_group groups[] = { { 6, 3, 1 }, { 6, 3, 1 } }; /* data, parity, coupling */
    hierec_code *code = NULL;
    int32_t status = hierec_code_new_format(groups, 2, HIEREC_FORMAT_2, &code);
    if (!status) status = hierec_encode(code, shards, 18, 4096);

    memset(disk[0], 0, 4096);
    states[0] = HIEREC_SHARD_REBUILD; /* shard 0 is lost, and we know it */
    disk[1][0] = 'X';                 /* shard 1 is wrong, and we do not */
    if (!status) status = hierec_correct(code, shards, 18, 4096, states, NULL, NULL);

    hierec_code_free(code);
    if (status) fprintf(stderr, "%s\n", hierec_strerror(status));
    else printf("%s %s\n", (char *)disk[0], (char *)disk[1]); /* hello world */
    return status != 0;
}
