/* All that an array keeps. Each part belongs to the file of its name. */
#ifndef HB_STATE_H
#define HB_STATE_H

#include "admin.h"
#include "bad_blocks.h"
#include "channel.h"
#include "history.h"
#include "job.h"
#include "journal.h"
#include "members.h"
#include "probe.h"
#include "record.h"
#include "recovery.h"
#include "stats.h"
#include "sweep.h"
#include "watch.h"

struct hb_array {
    const char *name; /* the host's, for its log */
    struct hb_layout layout;
    struct hb_channel *home;
    uint32_t stripe_buffers;
    atomic_bool verify;      /* may be changed at any time */
    _Atomic uint64_t synced; /* stripes from here on may be torn */
    atomic_uint recoveries;  /* rises as one begins and as it ends, so it is odd meanwhile */
    struct hb_members members;
    struct hb_history history;
    struct hb_bad_blocks bad_blocks;
    struct hb_journal journal;
    struct hb_jobs jobs;
    struct hb_stats stats;

    /* The home channel's. */
    bool running, stopping;
    bool failed;         /* the current members do not determine the data */
    uint32_t sweep_rate; /* MiB/s on each member, or 0 for no limit; may be changed at any time */
    struct hb_record record;
    struct hb_watch watch;
    struct hb_probes probes; /* the host sets `is_on` before the array starts */
    struct hb_recovery recovery;
    struct hb_admin admin;
    struct hb_sweep scrub, rebuild;
    uint8_t *block_memory;
    hb_step *advance;  /* does whatever this state calls for */
    atomic_uint kicks; /* posted and not yet handled */
    hb_step *stopped;
    void *stopped_arg;
};

/* Makes the home channel look at the array's state again. Any thread may call it. */
void hb_array_kick(struct hb_array *array);

/* Fails if the array has failed or is stopping. */
int hb_array_check_usable(const struct hb_array *array, struct hb_error *error);

static inline bool hb_array_may_be_torn(struct hb_array *array, uint64_t stripe) {
    return stripe >= atomic_load(&array->synced);
}

#endif
