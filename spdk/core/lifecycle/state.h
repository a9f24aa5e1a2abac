/* An array: the state of each layer, and that of its own life cycle. */
#ifndef HB_STATE_H
#define HB_STATE_H

#include "lifecycle/admin.h"
#include "lifecycle/recovery.h"
#include "member/monitor.h"
#include "stripe/stripes.h"
#include "sweep/sweep.h"

struct hb_array {
    struct hb_layout first_layout; /* at the start; it owns those that grow from it */
    struct hb_members members;
    struct hb_metadata metadata;
    struct hb_monitor monitor;
    struct hb_stripes stripes;
    struct hb_sweep scrub, rebuild;

    /* Only the home channel uses these, except `is_woken`. */
    bool running;
    uint32_t stripe_buffers;
    hb_set accepted_stale;  /* members that this start took although they had missed writes */
    uint32_t found_lineage; /* as the superblocks had it before this start */
    struct hb_recovery recovery;
    struct hb_admin admin;
    uint8_t *block_memory;
    atomic_bool is_woken; /* a step has been posted to the home channel, and has not begun */
    hb_step *stopped;
    void *stopped_arg;
};

static inline const struct hb_layout *hb_array_layout(const struct hb_array *array) {
    return atomic_load(&array->members.layout);
}

static inline struct hb_array *hb_array_of(struct hb_stripes *stripes) {
    return (struct hb_array *)((char *)stripes - offsetof(struct hb_array, stripes));
}

#endif
