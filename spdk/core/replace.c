/* Puts a device in a member's place: a new one, or the one that was there. The rebuild then starts
 * by itself. */
#include <errno.h>
#include <string.h>

#include "array.h"

static int check_device(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->place >= array->layout.member_count)
        return hb_fail(&admin->error, -EINVAL, "there is no member %u: the last is %u",
                       admin->place, array->layout.member_count - 1);
    return hb_layout_check_device(&array->layout, admin->devices[0], &admin->error);
}

static int check_replaceable(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->is_return && !array->stopping) return 0;
    if (admin->must_be_return && !admin->is_return)
        return hb_fail(&admin->error, -EINVAL, "%s is not member %u", admin->devices[0]->name,
                       admin->place);
    if (hb_array_check_usable(array, &admin->error)) return admin->error.code;
    if (!hb_layout_survives(&array->layout, hb_members_current(array) & ~hb_one(admin->place)))
        return hb_fail(&admin->error, -EBUSY, "the array cannot do without member %u now",
                       admin->place);
    return 0;
}

static void recorded(void *arg) { hb_admin_end(arg, 0); }

/* Runs between superblock updates, so the old member's loss is on record before the new one
 * joins, and the new one never gets a superblock with the old one's id. */
static void swap(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    uint32_t place = admin->place;

    int code = check_replaceable(array);
    if (code) {
        hb_admin_end(array, code);
    } else if (array->members.devices[place] || array->recovery.is_running) {
        if (!array->recovery.is_running && array->members.held & hb_one(place))
            hb_members_let_go(array, place, "it is being replaced");
        admin->when_settled = swap; /* the release of the old device wakes the array */
    } else {
        hb_members_seat(array, place, admin->devices[0]);
        hb_watch_vouch(array, place);
        if (!admin->is_return) {
            array->record.stored_generations[place] = 0;
            atomic_store(&array->history.flushed[place], 0);
            hb_rebuild_admit(array, place);
        }
        hb_admin_when_settled(array, recorded);
    }
}

static void header_zeroed(void *arg) { hb_admin_when_settled(arg, swap); }

/* Whether it is the member that this place lost while the array was running. */
static bool has_returned(struct hb_array *array, const struct hb_superblock *own) {
    struct hb_admin *admin = &array->admin;
    struct hb_identity identity = hb_record_identity(array, admin->place);
    hb_superblock_encode(own, admin->buffers[0]);
    return !admin->force && !(atomic_load(&array->members.live) & hb_one(admin->place)) &&
           identity.least_generation && hb_superblock_shows(admin->buffers[0], &identity);
}

static void probed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_label *label = &array->admin.labels[0];
    const uint8_t *uuid = array->record.superblock.uuid;
    bool ours = label->status == HB_SUPERBLOCK_VALID &&
                memcmp(label->superblock.uuid, uuid, sizeof label->superblock.uuid) == 0;
    array->admin.is_return = ours && has_returned(array, &label->superblock);

    int code = check_replaceable(array);
    if (!code && !ours) code = hb_admin_check_unused(array, 0);
    if (code)
        hb_admin_end(array, code);
    else if (array->admin.is_return)
        hb_admin_when_settled(array, swap);
    else
        hb_admin_zero(array, 0, HB_HEADER_SIZE, header_zeroed);
}

void hb_array_replace(struct hb_array *array, uint32_t place, struct hb_device *device,
                      enum hb_replacement kind, hb_admin_done *done, void *arg) {
    if (!hb_admin_begin(array, &device, 1, kind == HB_EVEN_IF_USED, done, arg)) return;
    array->admin.place = place;
    array->admin.must_be_return = kind == HB_ONLY_A_RETURN;
    int code = check_device(array);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
