/* Fails a member by hand, or puts a device in its slot: a new one, or the one that was there. The
 * rebuild then starts by itself. */
#include <errno.h>

#include "lifecycle/array.h"

static int check_slot(struct hb_array *array, uint32_t slot, struct hb_error *error) {
    uint32_t count = hb_count(atomic_load(&array->members.slots));
    return slot < count
               ? 0
               : hb_fail(error, -EINVAL, "there is no member %u: the last is %u", slot, count - 1);
}

static int check_dispensable(struct hb_array *array, uint32_t slot, struct hb_error *error) {
    if (hb_members_check_usable(&array->members, error)) return error->code;
    if (hb_layout_survives(hb_array_layout(array),
                           hb_members_current(&array->members) & ~hb_one(slot)))
        return 0;
    return hb_fail(error, -EBUSY, "the array cannot do without member %u now", slot);
}

int hb_array_fail_member(struct hb_array *array, uint32_t slot, struct hb_error *error) {
    if (check_slot(array, slot, error) || check_dispensable(array, slot, error)) return error->code;
    hb_members_set_faulty(&array->members, slot, "the operator failed it");
    return 0;
}

static int check_device(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (check_slot(array, admin->slot, &admin->error)) return admin->error.code;
    return hb_layout_check_device(hb_array_layout(array), admin->devices[0], &admin->error);
}

static int check_replaceable(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->is_return && !array->members.stopping) return 0;
    if (admin->must_be_return && !admin->is_return)
        return hb_fail(&admin->error, -EINVAL, "%s is not member %u", admin->devices[0]->name,
                       admin->slot);
    return check_dispensable(array, admin->slot, &admin->error);
}

static void probed(void *arg);

/* Runs between superblock updates, so the old member's loss is recorded before the new one
 * joins, and the new one never gets a superblock with the old one's id. */
static void install(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    uint32_t slot = admin->slot;

    int code = check_replaceable(array);
    if (code) {
        hb_admin_end(array, code);
    } else if (array->members.devices[slot] || array->recovery.is_running) {
        if (!array->recovery.is_running && array->members.attached & hb_one(slot))
            hb_members_remove(&array->members, slot, "it is being replaced");
        admin->when_settled = install; /* the release of the old device wakes the array */
    } else if (admin->is_return) {
        hb_admin_attach(array, slot, admin->devices[0], admin->probed_at);
        hb_admin_end_when_settled(array);
    } else if (hb_admin_is_probe_fresh(array)) {
        hb_admin_admit_new(array, slot, admin->devices[0]);
        hb_admin_end_when_settled(array);
    } else {
        hb_admin_probe_again(array, probed);
    }
}

static void header_zeroed(void *arg) { hb_admin_when_settled(arg, install); }

/* Returns whether it is the member that this slot lost, and has not run apart from the array. */
static bool has_returned(struct hb_array *array, const struct hb_superblock *own) {
    struct hb_admin *admin = &array->admin;
    struct hb_identity identity = hb_metadata_identity(&array->metadata, admin->slot);
    bool has_our_lineage =
        own->lineage == array->metadata.superblock.lineage || own->lineage == array->found_lineage;
    hb_superblock_encode(own, admin->buffers[0]);
    return !admin->force && !(atomic_load(&array->members.online) & hb_one(admin->slot)) &&
           has_our_lineage && identity.least_generation &&
           hb_superblock_shows(admin->buffers[0], &identity);
}

static void probed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_superblock *own = hb_admin_own_superblock(array, 0);
    array->admin.is_return = own && has_returned(array, own);

    int code = check_replaceable(array);
    if (!code) code = hb_admin_check_erasable(array, 0, array->admin.slot);
    if (code)
        hb_admin_end(array, code);
    else if (array->admin.is_return)
        hb_admin_when_settled(array, install);
    else if (!hb_admin_is_probe_fresh(array))
        hb_admin_probe_again(array, probed);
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
