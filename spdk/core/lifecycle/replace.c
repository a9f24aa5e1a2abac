/* Puts a device in a member's slot: a new one, or the one that was there. The rebuild then starts
 * by itself. */
#include <errno.h>
#include <string.h>

#include "lifecycle/array.h"

static int check_device(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->slot >= array->layout.member_count)
        return hb_fail(&admin->error, -EINVAL, "there is no member %u: the last is %u", admin->slot,
                       array->layout.member_count - 1);
    return hb_layout_check_device(&array->layout, admin->devices[0], &admin->error);
}

static int check_replaceable(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->is_return && !array->members.stopping) return 0;
    if (admin->must_be_return && !admin->is_return)
        return hb_fail(&admin->error, -EINVAL, "%s is not member %u", admin->devices[0]->name,
                       admin->slot);
    if (hb_members_check_usable(&array->members, &admin->error)) return admin->error.code;
    if (!hb_layout_survives(&array->layout,
                            hb_members_current(&array->members) & ~hb_one(admin->slot)))
        return hb_fail(&admin->error, -EBUSY, "the array cannot do without member %u now",
                       admin->slot);
    return 0;
}

static void recorded(void *arg) { hb_admin_end(arg, 0); }

/* Runs between superblock updates, so the old member's loss is recorded before the new one
 * joins, and the new one never gets a superblock with the old one's id. */
static void swap(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    uint32_t slot = admin->slot;

    int code = check_replaceable(array);
    if (code) {
        hb_admin_end(array, code);
    } else if (array->members.devices[slot] || array->recovery.is_running) {
        if (!array->recovery.is_running && array->members.attached & hb_one(slot))
            hb_members_remove(&array->members, slot, "it is being replaced");
        admin->when_settled = swap; /* the release of the old device wakes the array */
    } else {
        hb_members_attach(&array->members, slot, admin->devices[0]);
        hb_monitor_confirm(&array->monitor, slot);
        if (!admin->is_return) {
            array->metadata.stored_generations[slot] = 0;
            atomic_store(&array->members.dirty_log.flushed[slot], 0);
            hb_rebuild_admit(&array->rebuild, slot);
        }
        hb_admin_when_settled(array, recorded);
    }
}

static void header_zeroed(void *arg) { hb_admin_when_settled(arg, swap); }

/* Whether it is the member that this slot lost while the array was running. */
static bool has_returned(struct hb_array *array, const struct hb_superblock *own) {
    struct hb_admin *admin = &array->admin;
    struct hb_identity identity = hb_metadata_identity(&array->metadata, admin->slot);
    hb_superblock_encode(own, admin->buffers[0]);
    return !admin->force && !(atomic_load(&array->members.online) & hb_one(admin->slot)) &&
           identity.least_generation && hb_superblock_shows(admin->buffers[0], &identity);
}

static void probed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_label *label = &array->admin.labels[0];
    const uint8_t *uuid = array->metadata.superblock.uuid;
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

void hb_array_replace(struct hb_array *array, uint32_t slot, struct hb_device *device,
                      enum hb_replacement kind, hb_admin_done *done, void *arg) {
    if (!hb_admin_begin(array, &device, 1, kind == HB_EVEN_IF_USED, done, arg)) return;
    array->admin.slot = slot;
    array->admin.must_be_return = kind == HB_ONLY_A_RETURN;
    int code = check_device(array);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
