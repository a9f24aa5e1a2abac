/* Puts a new device in a member's place. The rebuild then starts by itself. */
#include <errno.h>
#include <string.h>

#include "array.h"

static int check_replaceable(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (hb_array_check_usable(array, &admin->error)) return admin->error.code;
    if (admin->place >= array->layout.member_count)
        return hb_fail(&admin->error, -EINVAL, "there is no member %u: the last is %u",
                       admin->place, array->layout.member_count - 1);
    if (!hb_layout_survives(&array->layout, hb_members_current(array) & ~hb_one(admin->place)))
        return hb_fail(&admin->error, -EBUSY, "the array cannot do without member %u now",
                       admin->place);
    return hb_layout_check_device(&array->layout, admin->devices[0], &admin->error);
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
    } else if (array->members.devices[place]) {
        hb_members_drop(array, place, "it is being replaced");
        admin->when_settled = swap; /* the release of the old device wakes the array */
    } else {
        hb_host_random(&array->record.superblock.ids[place], sizeof(uint64_t));
        array->record.known &= ~hb_one(place);
        array->rebuild.targets &= ~hb_one(place);
        hb_members_join(array, place, admin->devices[0], true);
        hb_admin_when_settled(array, recorded);
    }
}

static void header_zeroed(void *arg) { hb_admin_when_settled(arg, swap); }

static void probed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_label *label = &array->admin.labels[0];
    const uint8_t *uuid = array->record.superblock.uuid;
    bool ours = label->status == HB_SUPERBLOCK_VALID &&
                memcmp(label->superblock.uuid, uuid, sizeof label->superblock.uuid) == 0;

    int code = ours ? 0 : hb_admin_check_unused(array, 0);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_zero(array, 0, HB_HEADER_SIZE, header_zeroed);
}

void hb_array_replace(struct hb_array *array, uint32_t place, struct hb_device *device, bool force,
                      hb_admin_done *done, void *arg) {
    if (!hb_admin_begin(array, &device, 1, force, done, arg)) return;
    array->admin.place = place;
    int code = check_replaceable(array);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
