/* Makes a new array. Nothing is written until every check has passed. */
#include <errno.h>

#include "lifecycle/array.h"

/* A small member keeps all its room for data, and its journal lies within the header. */
#define SMALL_MEMBER (64u << 20)
#define USUAL_JOURNAL (8u << 20)

static uint64_t default_journal_size(uint64_t member_size) {
    uint64_t share = member_size / 32 / HB_HEADER_SIZE * HB_HEADER_SIZE;
    return member_size <= SMALL_MEMBER ? 0 : share < USUAL_JOURNAL ? share : USUAL_JOURNAL;
}

static int shape_array(struct hb_array *array, const struct hb_shape *shape) {
    struct hb_admin *admin = &array->admin;
    struct hb_layout *layout = &array->layout;
    struct hb_error *error = &admin->error;

    hierec_code *code;
    int32_t status =
        hierec_code_new_format(shape->groups, shape->group_count, HIEREC_FORMAT_2, &code);
    if (status != HIEREC_OK)
        return hb_fail(error, -EINVAL, "bad layout: %s", hierec_strerror(status));
    if (hb_layout_init(layout, code, admin->devices[0]->block_size, shape->strip_size, error))
        return error->code;
    if (admin->count != layout->member_count)
        return hb_fail(error, -EINVAL, "too %s members: the layout takes %u, and %u were given",
                       admin->count < layout->member_count ? "few" : "many", layout->member_count,
                       admin->count);

    uint64_t smallest = UINT64_MAX;
    HB_EACH(slot, layout->all) {
        if (admin->devices[slot]->size < smallest) smallest = admin->devices[slot]->size;
    }
    uint64_t journal_size = shape->journal_size;
    if (journal_size == HB_DEFAULT_JOURNAL_SIZE)
        journal_size = shape->journal ? default_journal_size(smallest) : 0;
    if (journal_size > HB_MAX_JOURNAL_SIZE || journal_size % HB_HEADER_SIZE)
        return hb_fail(error, -EINVAL, "bad journal size: use a multiple of %u KiB, up to %u MiB",
                       HB_HEADER_SIZE >> 10, HB_MAX_JOURNAL_SIZE >> 20);

    layout->data_offset = HB_HEADER_SIZE + journal_size;
    layout->stripe_count = 1;
    HB_EACH(slot, layout->all) {
        if (hb_layout_check_device(layout, admin->devices[slot], error)) return error->code;
    }
    layout->stripe_count = (smallest - layout->data_offset) / layout->strip_size;
    return 0;
}

static int draft_superblock(struct hb_array *array) {
    const struct hb_layout *layout = &array->layout;
    struct hb_superblock *sb = &array->metadata.superblock;
    *sb = (struct hb_superblock){
        .format = 2,
        .journal_size = (uint32_t)(layout->data_offset - HB_HEADER_SIZE),
        .data_offset = layout->data_offset,
        .stripe_count = layout->stripe_count,
        .block_size = layout->block_size,
        .strip_size = layout->strip_size,
        .member_count = layout->member_count,
        .current = layout->all,
    };
    hb_host_random(sb->ids, sizeof sb->ids);
    hb_host_random(sb->uuid, sizeof sb->uuid);
    sb->uuid[6] = (sb->uuid[6] & 0x0f) | 0x40; /* the marks of a random UUID */
    sb->uuid[8] = (sb->uuid[8] & 0x3f) | 0x80;

    size_t len = 0;
    int32_t status =
        hierec_code_to_descriptor(layout->code, sb->descriptor, HB_MAX_DESCRIPTOR_2, &len);
    sb->descriptor_len = (uint32_t)len;
    return status == HIEREC_OK
               ? 0
               : hb_fail(&array->admin.error, -EINVAL, "bad layout: %s", hierec_strerror(status));
}

static void data_zeroed(void *arg) {
    struct hb_array *array = arg;
    HB_EACH(slot, array->layout.all) {
        hb_admin_join(array, slot, array->admin.devices[slot], array->admin.io_started_at);
    }
    atomic_store(&array->stripes.resync_offset,
                 array->layout.stripe_count); /* zeros are a codeword */
    hb_admin_start_array(array);
}

static void headers_zeroed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_layout *layout = &array->layout;
    hb_admin_zero(array, layout->data_offset, hb_layout_offset(layout, layout->stripe_count),
                  data_zeroed);
}

static void probed(void *arg) {
    struct hb_array *array = arg;
    int code = 0;
    for (uint32_t slot = 0; slot < array->admin.count && !code; slot++)
        code = hb_admin_check_unused(array, slot);
    /* The old superblocks go first, so that a crash cannot leave them over zeroed data. */
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_zero(array, 0, HB_HEADER_SIZE, headers_zeroed);
}

void hb_array_create(struct hb_array *array, const struct hb_shape *shape,
                     struct hb_device *const *devices, size_t count, bool force,
                     hb_admin_done *done, void *arg) {
    if (!hb_admin_begin(array, devices, count, force, done, arg)) return;
    array->recovery.format = 2;
    array->recovery.journal = shape->journal;
    int code = shape_array(array, shape);
    if (!code) code = draft_superblock(array);
    if (!code) code = hb_admin_allocate(array);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
