#include "members.h"

#include "state.h"

hb_set hb_members_valid(struct hb_array *array, uint64_t stripe) {
    struct hb_members *members = &array->members;
    /* `live` first: a member that joins is partial before it is live. */
    hb_set valid = atomic_load(&members->live);
    HB_EACH(place, valid & atomic_load(&members->partial)) {
        if (stripe >= atomic_load(&members->rebuilt[place])) valid &= ~hb_one(place);
    }
    return valid;
}

hb_set hb_members_readable(struct hb_array *array, uint64_t stripe) {
    hb_set readable = hb_members_valid(array, stripe);
    HB_EACH(place, atomic_load(&array->members.live) & ~readable) {
        if (!hb_history_lacks(&array->history, (uint32_t)place, stripe)) readable |= hb_one(place);
    }
    return readable;
}

hb_set hb_members_current(struct hb_array *array) {
    hb_set live = atomic_load(&array->members.live);
    return live & ~atomic_load(&array->members.partial);
}

void hb_members_seat(struct hb_array *array, uint32_t place, struct hb_device *device) {
    array->members.devices[place] = device;
    array->members.held |= hb_one(place);
    atomic_fetch_or(&array->members.away, hb_one(place));
}

void hb_members_join(struct hb_array *array, uint32_t place, bool partial) {
    struct hb_members *members = &array->members;
    if (partial) {
        atomic_store(&members->rebuilt[place], 0);
        atomic_fetch_or(&members->partial, hb_one(place));
    }
    hb_link_confirm(&members->links[place], hb_link_doubts(&members->links[place]));
    atomic_fetch_and(&members->broken, ~hb_one(place));
    atomic_fetch_and(&members->behind, ~hb_one(place));
    atomic_fetch_or(&members->live, hb_one(place));
    atomic_fetch_and(&members->away, ~hb_one(place));
}

static void drop(struct hb_array *array, uint32_t place, const char *reason) {
    if (atomic_fetch_and(&array->members.live, ~hb_one(place)) & hb_one(place)) {
        hb_host_log(array, "member %u (%s) is lost: %s", place, array->members.devices[place]->name,
                    reason);
        hb_link_cut(&array->members.links[place]);
    }
    hb_array_kick(array);
}

void hb_members_send_away(struct hb_array *array, uint32_t place, const char *reason) {
    atomic_fetch_or(&array->members.away, hb_one(place));
    drop(array, place, reason);
}

void hb_members_let_go(struct hb_array *array, uint32_t place, const char *reason) {
    atomic_fetch_and(&array->members.away, ~hb_one(place));
    drop(array, place, reason);
}

void hb_members_give_up(struct hb_array *array, uint32_t place, const char *reason) {
    atomic_fetch_or(&array->members.broken, hb_one(place));
    hb_members_let_go(array, place, reason);
}

static void released(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(place, array->layout.all) {
        if (array->members.devices[place] != device) continue;
        array->members.devices[place] = NULL;
        hb_array_kick(array);
    }
}

void hb_members_release_dropped(struct hb_array *array) {
    struct hb_members *members = &array->members;
    HB_EACH(place, members->held & ~atomic_load(&members->live) & ~atomic_load(&members->away)) {
        members->held &= ~hb_one(place);
        hb_host_release(array, members->devices[place], released);
    }
}
