#include "member/dirty_log.h"

#include <errno.h>
#include <stdlib.h>

#include "base/counter.h"

#define MOST_REGIONS 65536u

int hb_dirty_log_init(struct hb_dirty_log *dirty_log, uint64_t stripe_count) {
    while ((stripe_count - 1) >> dirty_log->region_shift >= MOST_REGIONS) dirty_log->region_shift++;
    dirty_log->written =
        calloc(((stripe_count - 1) >> dirty_log->region_shift) + 1, sizeof *dirty_log->written);
    return dirty_log->written ? 0 : -ENOMEM;
}

void hb_dirty_log_fini(struct hb_dirty_log *dirty_log) { free(dirty_log->written); }

void hb_dirty_log_note_write(struct hb_dirty_log *dirty_log, uint64_t stripe) {
    uint64_t now = atomic_load(&dirty_log->clock);
    hb_raise(&dirty_log->written[stripe >> dirty_log->region_shift], now);
    hb_raise(&dirty_log->quiet_from, now + 1);
}
