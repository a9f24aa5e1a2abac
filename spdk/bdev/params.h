/* How an array is to be started. */
#ifndef HB_PARAMS_H
#define HB_PARAMS_H

#include <stdlib.h>

#include "bases.h"
#include "lifecycle/array.h"

/* Past the real limits, so that the error for passing those comes from the array. */
#define PARAMS_MAX_LIST 256
#define PARAMS_DEFAULT_WAIT_TIMEOUT 30u

#define PARAMS_DEFAULT_IO_TIMEOUT ((uint32_t)(HB_DEFAULT_IO_TIMEOUT / HB_SECOND))
#define PARAMS_DEFAULT_LEASE ((uint32_t)(HB_DEFAULT_LEASE / HB_MILLISECOND))

struct params_names {
    size_t count;
    char *names[PARAMS_MAX_LIST];
};

struct params_groups {
    size_t count;
    hierec_group groups[PARAMS_MAX_LIST];
};

struct params {
    bool create; /* else assemble */
    char *name;
    struct params_names bases;
    struct params_groups groups;
    uint32_t strip_size_kb, stripe_buffers, sweep_rate;
    uint64_t journal_size;
    enum hb_choice journal;
    bool verify, force, upgrade, offload, accept_stale, trust_unmap, rotates;
    bool wait, placeholder, blocks;
    char *block_after; /* the bdev whose examination is held instead, or NULL */
    uint32_t wait_timeout_sec, io_timeout_sec, lease_ms;
};

static inline bool params_have_unclaimed_writer(const struct params *params) {
    for (size_t i = 0; i < params->bases.count; i++)
        if (base_has_unclaimed_writer(params->bases.names[i])) return true;
    return false;
}

/* Frees what the parameters point to. */
static inline void params_clear(struct params *params) {
    free(params->name);
    free(params->block_after);
    for (size_t i = 0; i < PARAMS_MAX_LIST; i++) free(params->bases.names[i]);
}

#endif
