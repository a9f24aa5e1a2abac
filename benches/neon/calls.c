/* Makes one call between two marks, for model.py to trace: calls hierec|isal GROUPS DATA PARITY LEN...
 *
 * One group is a dense product. For several, hierec encodes with coupling 1, and ISA-L makes one product for each group,
 * with the shares in the others' coupling as further outputs. ISA-L is spared adding that coupling to the parity. */
#include <hierec.h>
#include <stdlib.h>
#include <string.h>

void ec_encode_data_neon(int len, int inputs, int outputs, uint8_t *tables, uint8_t **from, uint8_t **to);

enum { MOST = 64, LONGEST = 4096 };
static _Alignas(4096) uint8_t memory[MOST][LONGEST], tables[32 * MOST * MOST];

/* The trace shows where this runs. */
__attribute__((noipa)) void mark(void)
{
}

/* ISA-L calls this only for shards under 16 bytes. */
void ec_encode_data_base(void)
{
    abort();
}

int main(int count, char **words)
{
    if (count < 6) return 2;
    const int is_isal = strcmp(words[1], "isal") == 0;
    const uint32_t groups = (uint32_t)atoi(words[2]), data = (uint32_t)atoi(words[3]), parity = (uint32_t)atoi(words[4]);
    const hierec_group group = { data, parity, 1 }, layout[] = { group, group, group, group };
    uint8_t *shards[MOST], factors[MOST * MOST];
    for (size_t i = 0; i < MOST; i++) shards[i] = memory[i];
    for (size_t i = 0; i < sizeof factors; i++) factors[i] = (uint8_t)(2 + i % 250);

    hierec_matrix *matrix = NULL;
    hierec_code *code = NULL;
    int32_t status = groups == 1 ? hierec_matrix_new(factors, data, parity, &matrix)
                                 : hierec_code_new_format(layout, groups, HIEREC_FORMAT_2, &code);
    for (int word = 5; word < count && !status; word++) {
        const int len = atoi(words[word]);
        mark();
        if (is_isal) {
            for (uint32_t g = 0; g < groups; g++)
                ec_encode_data_neon(len, (int)data, (int)(parity + groups - 1), tables, shards, shards + data);
        } else if (matrix) {
            status = hierec_matrix_multiply(matrix, (const uint8_t *const *)shards, data, shards + data, parity, (size_t)len);
        } else {
            status = hierec_encode(code, shards, groups * (data + parity), (size_t)len);
        }
        mark();
    }
    hierec_matrix_free(matrix);
    hierec_code_free(code);
    return status != 0;
}
