/* Which members can be trusted now. Any thread may ask, and may give a member up; all other changes
 * happen on the home channel. */
#ifndef HB_MEMBERS_H
#define HB_MEMBERS_H

#include "host.h"
#include "link.h"
#include "set.h"

struct hb_members {
    _Atomic hb_set live;    /* has missed no write since it joined */
    _Atomic hb_set partial; /* being rebuilt: right only in the stripes below `rebuilt` */
    _Atomic hb_set away;    /* dropped, but kept open and watched for its return */
    _Atomic hb_set broken;  /* dropped for a fault that only a whole rebuild makes good */
    _Atomic hb_set behind;  /* has missed a write since it was dropped */
    _Atomic uint64_t rebuilt[HB_MAX_MEMBERS];
    struct hb_link links[HB_MAX_MEMBERS];
    /* A dropped member's device stays here until the host has visited every channel. So one that
     * was valid is still there for as long as the caller does not return to its thread. */
    struct hb_device *devices[HB_MAX_MEMBERS];
    hb_set held; /* not yet handed back to the host */
};

/* The members that hold this stripe's strip, and must get every write to it. */
hb_set hb_members_valid(struct hb_array *array, uint64_t stripe);

/* With the stripe locked: those, and partial members whose strip has not changed since they left.
 */
hb_set hb_members_readable(struct hb_array *array, uint64_t stripe);

/* The members that hold every stripe. */
hb_set hb_members_current(struct hb_array *array);

/* Puts a device in an empty place. It is away until it joins. */
void hb_members_seat(struct hb_array *array, uint32_t place, struct hb_device *device);

/* Its identity has just been checked. A partial member is valid only as it is rebuilt. */
void hb_members_join(struct hb_array *array, uint32_t place, bool partial);

/* Three ways to drop a member: kept and watched; released; and released as broken. */
void hb_members_send_away(struct hb_array *array, uint32_t place, const char *reason);
void hb_members_let_go(struct hb_array *array, uint32_t place, const char *reason);
void hb_members_give_up(struct hb_array *array, uint32_t place, const char *reason);

/* Hands the devices of dropped members back to the host, unless they are away. */
void hb_members_release_dropped(struct hb_array *array);

#endif
