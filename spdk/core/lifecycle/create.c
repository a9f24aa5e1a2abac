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
    struct hb_layout *layout = &array->first_layout;
    struct hb_error *error = &admin->error;

    hierec_code *code;
    int32_t status =
        hierec_code_new_format(shape->groups, shape->group_count, HIEREC_FORMAT_2, &code);
    if (status != HIEREC_OK)
        return hb_fail(error, -EINVAL, "bad layout: %s", hierec_strerror(status));
    if (hb_layout_init(layout, code, admin->devices[0]->block_size, shape->strip_size, error))
        return error->code;
    if (hb_admin_check_count(array, layout->member_count)) return error->code;
    layout->rotates = shape->rotates;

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

static void draft_superblock(struct hb_array *array) {
    const struct hb_layout *layout = &array->first_layout;
    struct hb_superblock *sb = &array->metadata.superblock;
    *sb = (struct hb_superblock){
        .format = HB_LATEST_FORMAT,
        .journal_size = (uint32_t)(layout->data_offset - HB_HEADER_SIZE),
        .current = layout->all,
    };
    hb_layout_describe(layout, sb);
    hb_host_random(&sb->lineage, sizeof sb->lineage);
    array->found_lineage = sb->lineage;
    hb_host_random(sb->ids, sizeof sb->ids);
    hb_host_random(sb->uuid, sizeof sb->uuid);
    sb->uuid[6] = (sb->uuid[6] & 0x0f) | 0x40; /* the marks of a random UUID */
    sb->uuid[8] = (sb->uuid[8] & 0x3f) | 0x80;
}

static void data_zeroed(void *arg) {
    struct hb_array *array = arg;
    HB_EACH(slot, hb_array_layout(array)->all) {
        hb_admin_join(array, slot, array->admin.devices[slot], array->admin.io_started_at);
    }
    atomic_store(&array->stripes.resync_offset,
                 hb_array_layout(array)->stripe_count); /* zeros are a codeword */
    hb_admin_start_array(array);
}

static void headers_zeroed(void *arg) {
    struct hb_array *array = arg;
    const struct hb_layout *layout = hb_array_layout(array);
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
    array->recovery.format = HB_LATEST_FORMAT;
    array->recovery.journal = shape->journal;
    int code = shape_array(array, shape);
    if (!code) draft_superblock(array);
    if (!code) code = hb_admin_allocate(array);
    if (code)
        hb_admin_end(array, code);
    else
        hb_admin_probe(array, probed);
}
