#include "history.h"

#include <errno.h>
#include <stdlib.h>

#define MOST_REGIONS 65536u

int hb_history_init(struct hb_history *history, uint64_t stripe_count) {
    while ((stripe_count - 1) >> history->region_shift >= MOST_REGIONS) history->region_shift++;
    history->written =
        calloc(((stripe_count - 1) >> history->region_shift) + 1, sizeof *history->written);
    return history->written ? 0 : -ENOMEM;
}

void hb_history_fini(struct hb_history *history) { free(history->written); }

void hb_history_note_write(struct hb_history *history, uint64_t stripe) {
    _Atomic uint64_t *written = &history->written[stripe >> history->region_shift];
    uint64_t now = atomic_load(&history->clock), last = atomic_load(written);
    while (last < now && !atomic_compare_exchange_weak(written, &last, now)) continue;
}
