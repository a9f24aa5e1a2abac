#include "member/members.h"

#include <errno.h>

int hb_members_check_usable(const struct hb_members *members, struct hb_error *error) {
    if (members->failed)
        return hb_fail(error, -EIO, "the array has lost too many members: bring them back");
    if (members->stopping) return hb_fail(error, -ESHUTDOWN, "the array is stopping");
    return 0;
}

hb_set hb_members_valid(struct hb_members *members, uint64_t stripe) {
    /* `online` first: a member that joins is rebuilding before it is online. */
    hb_set valid = atomic_load(&members->online);
    HB_EACH(slot, valid & atomic_load(&members->rebuilding)) {
        if (stripe >= atomic_load(&members->rebuild_offset[slot])) valid &= ~hb_one(slot);
    }
    return valid;
}

hb_set hb_members_readable(struct hb_members *members, uint64_t stripe) {
    hb_set readable = hb_members_valid(members, stripe);
    HB_EACH(slot, atomic_load(&members->online) & ~readable) {
        if (!hb_dirty_log_lacks(&members->dirty_log, (uint32_t)slot, stripe))
            readable |= hb_one(slot);
    }
    return readable;
}

hb_set hb_members_current(struct hb_members *members) {
    hb_set online = atomic_load(&members->online);
    return online & ~atomic_load(&members->rebuilding);
}

hb_set hb_members_rebuilt(struct hb_members *members) {
    hb_set rebuilt = 0;
    HB_EACH(slot, atomic_load(&members->online) & atomic_load(&members->rebuilding)) {
        if (atomic_load(&members->rebuild_offset[slot]) == members->layout->stripe_count)
            rebuilt |= hb_one(slot);
    }
    return rebuilt;
}

void hb_members_attach(struct hb_members *members, uint32_t slot, struct hb_device *device) {
    members->devices[slot] = device;
    members->attached |= hb_one(slot);
    atomic_fetch_and(&members->write_failed, ~hb_one(slot));
    atomic_fetch_or(&members->offline, hb_one(slot));
}

void hb_members_join(struct hb_members *members, uint32_t slot, bool rebuilding) {
    if (rebuilding) {
        atomic_store(&members->rebuild_offset[slot], 0);
        atomic_fetch_or(&members->rebuilding, hb_one(slot));
    } else {
        atomic_fetch_and(&members->rebuilding, ~hb_one(slot));
    }
    atomic_fetch_and(&members->write_failed, ~hb_one(slot));
    atomic_fetch_and(&members->faulty, ~hb_one(slot));
    atomic_fetch_and(&members->missed_write, ~hb_one(slot));
    atomic_fetch_add(&members->changes, 1);
    atomic_fetch_and(&members->dropped, ~hb_one(slot));
    atomic_fetch_or(&members->online, hb_one(slot));
    atomic_fetch_and(&members->offline, ~hb_one(slot));
}

static void drop(struct hb_members *members, uint32_t slot, const char *reason) {
    /* These come first, so that whoever sees the member gone also sees that it may return. */
    if (atomic_load(&members->online) & hb_one(slot)) {
        atomic_fetch_or(&members->dropped, hb_one(slot));
        atomic_fetch_add(&members->changes, 1);
    }
    if (atomic_fetch_and(&members->online, ~hb_one(slot)) & hb_one(slot)) {
        hb_host_log(members->name, "member %u (%s) is lost: %s", slot, members->devices[slot]->name,
                    reason);
        hb_lease_end_term(&members->leases[slot]);
    }
    hb_members_notify(members);
}

void hb_members_set_offline(struct hb_members *members, uint32_t slot, const char *reason) {
    atomic_fetch_or(&members->offline, hb_one(slot));
    drop(members, slot, reason);
}

void hb_members_remove(struct hb_members *members, uint32_t slot, const char *reason) {
    atomic_fetch_and(&members->offline, ~hb_one(slot));
    drop(members, slot, reason);
}

void hb_members_set_faulty(struct hb_members *members, uint32_t slot, const char *reason) {
    atomic_fetch_or(&members->faulty, hb_one(slot));
    hb_members_remove(members, slot, reason);
}

static void released(void *arg, const struct hb_device *device) {
    struct hb_members *members = arg;
    HB_EACH(slot, atomic_load(&members->slots)) {
        if (members->devices[slot] != device) continue;
        members->devices[slot] = NULL;
        hb_members_notify(members);
    }
}

void hb_members_release_dropped(struct hb_members *members) {
    HB_EACH(slot,
            members->attached & ~atomic_load(&members->online) & ~atomic_load(&members->offline)) {
        members->attached &= ~hb_one(slot);
        hb_host_release(members->devices[slot], released, members);
    }
}
