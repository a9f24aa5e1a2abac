/* The state of each member of an array. docs/spdk.md draws the states.
 *
 * Any thread may read the state, and may drop a member. All other changes are made on the home
 * channel. */
#ifndef HB_MEMBERS_H
#define HB_MEMBERS_H

#include "format/placement.h"
#include "member/dirty_log.h"
#include "member/lease.h"
#include "member/stats.h"

/* Counts a member's writes, to tell whether its cache may hold any. */
struct hb_write_counts {
    _Atomic uint64_t begun, ended;
    _Atomic uint64_t flushed; /* `ended`, as it was when the last good flush began */
};

struct hb_members {
    const char *name; /* of the array, for the log */
    /* A growth ends by putting the grown layout here. The old one stays valid for its users. */
    const struct hb_layout *_Atomic layout;
    struct hb_channel *home;
    hb_step *notify; /* makes the home channel act on a change; any thread may call it */
    void *notify_arg;
    uint64_t lease_time; /* how long one good check lets a member be used */

    _Atomic hb_set slots;        /* those of the layout, and of a group that is being added */
    _Atomic hb_set online;       /* has missed no write since it joined */
    _Atomic hb_set rebuilding;   /* is right only in the stripes below its `rebuild_offset` */
    _Atomic hb_set offline;      /* was dropped, but is kept open and monitored for its return */
    _Atomic hb_set faulty;       /* was dropped, and needs a whole rebuild if it returns */
    _Atomic hb_set missed_write; /* has missed a write since it was dropped */
    _Atomic hb_set write_failed; /* was dropped for a write error, and so is taken back less soon */
    _Atomic hb_set dropped;      /* is not online, and may hold data that the array can use */
    atomic_uint changes;         /* rises when a member joins or is dropped, or a growth ends */
    struct hb_write_counts writes[HB_MAX_MEMBERS];
    _Atomic uint64_t rebuild_offset[HB_MAX_MEMBERS];
    struct hb_lease leases[HB_MAX_MEMBERS];
    /* A dropped member's device stays here until the host has visited every channel. So a caller
     * that found a member online may use its device until it returns to its event loop. */
    struct hb_device *devices[HB_MAX_MEMBERS];
    hb_set attached; /* has a device that has not been handed back to the host */
    struct hb_dirty_log dirty_log;
    struct hb_stats stats;

    /* Only the home channel uses these. */
    bool failed;   /* the current members do not determine the data */
    bool stopping; /* the array starts no new background work */
};

static inline void hb_members_notify(struct hb_members *members) {
    members->notify(members->notify_arg);
}

/* Fails if the array has failed or is stopping. */
int hb_members_check_usable(const struct hb_members *members, struct hb_error *error);

/* Returns the members that hold this stripe's strip, and so must get every write to it. */
hb_set hb_members_valid(struct hb_members *members, uint64_t stripe);

/* Returns the valid members, and those rebuilding ones whose strip has not changed since they were
 * dropped. The caller holds a lock on the columns that it means to read. */
hb_set hb_members_readable(struct hb_members *members, uint64_t stripe);

/* Returns the members that hold every stripe. */
hb_set hb_members_current(struct hb_members *members);

/* Returns the rebuilding members that have every stripe, and wait to be recorded as current. */
hb_set hb_members_rebuilt(struct hb_members *members);

/* Returns the slots of the group that is being added, if any. */
static inline hb_set hb_members_added(struct hb_members *members) {
    return atomic_load(&members->slots) & ~members->layout->all;
}

/* Returns the dropped members that may still come back with their data. */
static inline hb_set hb_members_may_return(struct hb_members *members) {
    return atomic_load(&members->dropped) & ~atomic_load(&members->faulty);
}

static inline bool hb_members_has_unflushed(struct hb_members *members, uint32_t slot) {
    return atomic_load(&members->writes[slot].flushed) != atomic_load(&members->writes[slot].begun);
}

static inline bool hb_members_is_writing(struct hb_members *members, uint32_t slot) {
    return atomic_load(&members->writes[slot].ended) != atomic_load(&members->writes[slot].begun);
}

/* Puts a device in an empty slot. The member is offline until it joins. */
void hb_members_attach(struct hb_members *members, uint32_t slot, struct hb_device *device);

/* Brings a member online. Its I/O waits until it has a lease. */
void hb_members_join(struct hb_members *members, uint32_t slot, bool rebuilding);

/* Each of these drops a member. The first keeps its device open, and the others release it. */
void hb_members_set_offline(struct hb_members *members, uint32_t slot, const char *reason);
void hb_members_remove(struct hb_members *members, uint32_t slot, const char *reason);
void hb_members_set_faulty(struct hb_members *members, uint32_t slot, const char *reason);

/* Hands the devices of dropped members back to the host, except those of offline members. */
void hb_members_release_dropped(struct hb_members *members);

#endif
