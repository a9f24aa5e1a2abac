/* hierec and neighbour.rs in one program, each using its own Rust runtime. */
#include <hierec.h>
#include <stdbool.h>
#include <stdio.h>

bool neighbour_catches_its_panic(void);

int main(void)
{
    hierec_pool *pool;
    if (hierec_pool_new(2, &pool) != HIEREC_OK || !neighbour_catches_its_panic())
        return 1;
    hierec_pool_free(pool);
    puts("both libraries work");
    return 0;
}
