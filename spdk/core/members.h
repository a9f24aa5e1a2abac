/* Which members can be trusted now. Any thread may ask, and may drop a member; all other changes
 * happen on the home channel. */
#ifndef HB_MEMBERS_H
#define HB_MEMBERS_H

#include <stdatomic.h>

#include "host.h"
#include "set.h"

struct hb_members {
    _Atomic hb_set live;    /* has missed no write since it joined */
    _Atomic hb_set partial; /* being rebuilt: right only in the stripes below `rebuilt` */
    _Atomic uint64_t rebuilt[HB_MAX_MEMBERS];
    /* A dropped member's device stays here until the host has visited every channel. So one that
     * was valid is still there for as long as the caller does not return to its thread. */
    struct hb_device *devices[HB_MAX_MEMBERS];
    hb_set held; /* not yet handed back to the host */
};

/* The members that hold this stripe's strip, and must get every write to it. */
hb_set hb_members_valid(struct hb_array *array, uint64_t stripe);

/* The members that hold every stripe. */
hb_set hb_members_current(struct hb_array *array);

void hb_members_join(struct hb_array *array, uint32_t place, struct hb_device *device, bool empty);

/* For good: only a rebuild brings the place back. */
void hb_members_drop(struct hb_array *array, uint32_t place, const char *reason);

void hb_members_io_failed(struct hb_array *array, uint32_t place, enum hb_io_kind kind);

/* Hands the devices of dropped members back to the host. */
void hb_members_release_dropped(struct hb_array *array);

#endif
