/* Adds a group to a running array. Nothing is written until every check has passed. The new members
 * then join as rebuilding, and the growth ends in the update that makes them current. */
#include <errno.h>

#include "lifecycle/array.h"

static int check_can_grow(struct hb_array *array) {
    struct hb_error *error = &array->admin.error;
    if (hb_members_check_usable(&array->members, error)) return error->code;
    if (array->metadata.format < 3)
        return hb_fail(error, -ENOTSUP, "growth needs superblock format 3: assemble with upgrade");
    if (hb_members_added(&array->members))
        return hb_fail(error, -EBUSY, "another group is still being added");
    return 0;
}

static int shape_group(struct hb_array *array, const hierec_group *group) {
    struct hb_admin *admin = &array->admin;
    if (hb_layout_grow(hb_array_layout(array), group, &admin->grown, &admin->error) ||
        hb_admin_check_count(array, group->data + group->parity))
        return admin->error.code;
    HB_EACH(index, hb_first(admin->count)) {
        if (hb_layout_check_device(admin->grown, admin->devices[index], &admin->error))
            return admin->error.code;
    }
    return hb_pool_enlarge(&array->stripes.pool, admin->grown)
               ? hb_fail(&admin->error, -ENOMEM, "out of memory for larger stripe buffers")
               : 0;
}

static void admit_members(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    struct hb_layout *layout = &array->first_layout;
    while (layout->grown) layout = layout->grown;
    atomic_store(&layout->grown, admin->grown);
    atomic_store(&array->members.slots, admin->grown->all);
    admin->grown = NULL;
    array->metadata.outdated = true;
    HB_EACH(index, hb_first(admin->count)) {
        hb_admin_admit_new(array, layout->member_count + (uint32_t)index, admin->devices[index]);
    }
    hb_host_log(array->members.name, "adding group %u", layout->group_count);
}

static void probed(void *arg);

static void install(void *arg) {
    struct hb_array *array = arg;
    int code = check_can_grow(array);
    if (code) {
        hb_admin_end(array, code);
    } else if (array->recovery.is_running) {
        array->admin.when_settled = install; /* the end of the recovery wakes the array */
    } else if (!hb_admin_is_probe_fresh(array)) {
        hb_admin_probe_again(array, probed);
    } else {
        admit_members(array);
        hb_admin_end_when_settled(array);
    }
}

static void headers_zeroed(void *arg) { hb_admin_when_settled(arg, install); }

static void probed(void *arg) {
    struct hb_array *array = arg;
    int code = check_can_grow(array);
    for (uint32_t index = 0; index < array->admin.count && !code; index++)
        code = hb_admin_check_erasable(array, index, array->admin.slot + index);
    if (code)
        hb_admin_end(array, code);
    else if (!hb_admin_is_probe_fresh(array))
        hb_admin_probe_again(array, probed);
    else
        hb_admin_zero(array, 0, HB_HEADER_SIZE, headers_zeroed);
}

void hb_array_add_group(struct hb_array *array, const hierec_group *group,
                        struct hb_device *const *devices, size_t count, bool force,
                        hb_admin_done *done, void *arg) {
    if (!hb_admin_begin(array, devices, count, force, done, arg)) return;
    array->admin.slot = hb_array_layout(array)->member_count;
    int code = check_can_grow(array);
    if (!code) code = shape_group(array, group);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
