#include "members.h"

#include "array.h"

hb_set hb_members_valid(struct hb_array *array, uint64_t stripe) {
    struct hb_members *members = &array->members;
    /* `live` first: a member that joins is partial before it is live. */
    hb_set valid = atomic_load(&members->live);
    HB_EACH(place, valid & atomic_load(&members->partial)) {
        if (stripe >= atomic_load(&members->rebuilt[place])) valid &= ~hb_one(place);
    }
    return valid;
}

hb_set hb_members_current(struct hb_array *array) {
    hb_set live = atomic_load(&array->members.live);
    return live & ~atomic_load(&array->members.partial);
}

void hb_members_join(struct hb_array *array, uint32_t place, struct hb_device *device, bool empty) {
    struct hb_members *members = &array->members;
    members->devices[place] = device;
    members->held |= hb_one(place);
    if (empty) {
        atomic_store(&members->rebuilt[place], 0);
        atomic_fetch_or(&members->partial, hb_one(place));
    }
    atomic_fetch_or(&members->live, hb_one(place));
}

void hb_members_drop(struct hb_array *array, uint32_t place, const char *reason) {
    if (!(atomic_fetch_and(&array->members.live, ~hb_one(place)) & hb_one(place))) return;
    hb_host_log(array, "member %u (%s) is lost: %s", place, array->members.devices[place]->name,
                reason);
    hb_array_kick(array);
}

void hb_members_io_failed(struct hb_array *array, uint32_t place, enum hb_io_kind kind) {
    struct hb_member_stats *stats = &array->stats.members[place];
    if (!(atomic_load(&array->members.live) & hb_one(place))) return;
    hb_tally(kind == HB_IO_READ ? &stats->read_errors : &stats->write_errors);
    if (kind != HB_IO_READ)
        hb_members_drop(array, place, kind == HB_IO_FLUSH ? "a flush failed" : "a write failed");
}

void hb_members_release_dropped(struct hb_array *array) {
    struct hb_members *members = &array->members;
    HB_EACH(place, members->held & ~atomic_load(&members->live)) {
        members->held &= ~hb_one(place);
        hb_host_release(array, members->devices[place]);
    }
}

void hb_array_removed(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(place, array->members.held) {
        if (array->members.devices[place] == device) hb_members_drop(array, place, "removed");
    }
}

void hb_array_released(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(place, array->layout.all) {
        if (array->members.devices[place] != device) continue;
        array->members.devices[place] = NULL;
        hb_array_kick(array);
    }
}
