#include "format/layout.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

static bool power_of_two(uint64_t value) { return value && !(value & (value - 1)); }

static void add_group(struct hb_layout *layout, uint32_t index) {
    hierec_group_info info = {.size = sizeof info};
    hierec_code_group_info(layout->code, index, &info);

    struct hb_group *group = &layout->groups[index];
    group->shape = info.group;
    group->first = info.first_shard;
    group->count = info.group.data + info.group.parity;
    group->local_bound = info.local_bound;
    group->members = hb_first(group->count) << group->first;
    if (info.group.coupling) layout->coupled |= group->members;
    HB_EACH(slot, group->members) {
        layout->group_of[slot] = (uint8_t)index;
        if (slot < group->first + info.group.data) {
            layout->data |= hb_one(slot);
            layout->data_shards[layout->data_count++] = (uint8_t)slot;
        }
    }
}

int hb_layout_init(struct hb_layout *layout, hierec_code *code, uint32_t block_size,
                   uint64_t strip_size, struct hb_error *error) {
    *layout = (struct hb_layout){.code = code};
    size_t members = hierec_code_shard_count(code);
    if (members > HB_MAX_MEMBERS)
        return hb_fail(error, -EINVAL, "bad layout: it has %zu members, and the limit is %d",
                       members, HB_MAX_MEMBERS);
    if (!power_of_two(block_size) || block_size < 512 || block_size > 4096)
        return hb_fail(error, -EINVAL, "block size %u is not 512, 1024, 2048 or 4096", block_size);
    if (!power_of_two(strip_size) || strip_size < HB_MIN_STRIP_SIZE)
        return hb_fail(error, -EINVAL, "bad strip size: use a power of two of at least %u KiB",
                       HB_MIN_STRIP_SIZE >> 10);
    if (strip_size > HB_MAX_STRIPE_SIZE / members)
        return hb_fail(error, -EINVAL, "bad strip size: %zu strips of %" PRIu64 " KiB pass %u MiB",
                       members, strip_size >> 10, HB_MAX_STRIPE_SIZE >> 20);

    layout->member_count = (uint32_t)members;
    layout->group_count = (uint32_t)hierec_code_group_count(code);
    layout->stream_count = (uint32_t)hierec_code_stream_count(code);
    for (uint32_t group = 0; group < layout->group_count; group++) add_group(layout, group);
    layout->all = hb_first(layout->member_count);
    layout->block_size = block_size;
    layout->strip_size = (uint32_t)strip_size;
    layout->stripe_size = layout->strip_size * layout->data_count;
    layout->segment_count = 1;
    layout->segments[0].len = layout->stripe_size;
    return 0;
}

static uint32_t first_groups(const struct hb_layout *layout) {
    return layout->group_count - (layout->segment_count - 1);
}

static void cut_segments(struct hb_layout *layout, uint32_t first_groups) {
    struct hb_span *segment = layout->segments;
    *segment = (struct hb_span){0};
    for (uint32_t group = 0; group < layout->group_count; group++) {
        if (group >= first_groups) {
            segment[1] = (struct hb_span){segment->start + segment->len, 0};
            segment++;
        }
        segment->len += layout->groups[group].shape.data * layout->strip_size;
    }
    layout->segment_count = (uint32_t)(segment - layout->segments) + 1;
}

int hb_layout_grow(const struct hb_layout *layout, const hierec_group *group,
                   struct hb_layout **grown, struct hb_error *error) {
    struct hb_layout *new = *grown = calloc(1, sizeof *new);
    if (!new) return hb_fail(error, -ENOMEM, "out of memory");
    hierec_code *code;
    int32_t status = hierec_code_add_group(layout->code, group, &code);
    if (status != HIEREC_OK)
        return hb_fail(error, -EINVAL, "bad layout: %s", hierec_strerror(status));
    if (hb_layout_init(new, code, layout->block_size, layout->strip_size, error))
        return error->code;

    size_t len = 0;
    hierec_code_to_descriptor(code, NULL, 0, &len);
    if (len > HB_MAX_DESCRIPTOR_3)
        return hb_fail(error, -ENOTSUP, "the code's descriptor would be too long for format 3");
    new->data_offset = layout->data_offset;
    new->stripe_count = layout->stripe_count;
    new->rotates = layout->rotates;
    cut_segments(new, first_groups(layout));
    return 0;
}

int hb_layout_adopt(struct hb_layout *layout, const struct hb_superblock *sb,
                    struct hb_error *error) {
    hierec_code *code;
    int32_t status = hierec_code_from_descriptor(sb->descriptor, sb->descriptor_len, &code);
    if (status != HIEREC_OK)
        return hb_fail(error, -EINVAL, "bad code in the superblock: %s", hierec_strerror(status));
    if (hb_layout_init(layout, code, sb->block_size, sb->strip_size, error)) return error->code;
    layout->data_offset = sb->data_offset;
    layout->stripe_count = sb->stripe_count;
    layout->rotates = sb->rotates;
    if (sb->format >= 3) cut_segments(layout, sb->first_groups);

    struct hb_layout *grown = NULL;
    int failure = sb->new_group.data ? hb_layout_grow(layout, &sb->new_group, &grown, error) : 0;
    atomic_store(&layout->grown, grown);
    if (failure) return failure;
    if (hb_layout_widest(layout)->member_count != sb->member_count || sb->current & ~layout->all ||
        sb->first_groups > layout->group_count)
        return hb_fail(error, -EINVAL, "the superblock's member table does not fit its code");
    return 0;
}

void hb_layout_describe(const struct hb_layout *layout, struct hb_superblock *sb) {
    const struct hb_layout *widest = hb_layout_widest(layout);
    sb->data_offset = layout->data_offset;
    sb->stripe_count = layout->stripe_count;
    sb->block_size = layout->block_size;
    sb->strip_size = layout->strip_size;
    sb->rotates = layout->rotates;
    sb->member_count = widest->member_count;
    sb->first_groups = first_groups(layout);
    sb->new_group =
        widest == layout ? (hierec_group){0} : widest->groups[layout->group_count].shape;

    /* It fits: default points do, and an upgrade and a growth have checked the rest. */
    size_t len = 0;
    hierec_code_to_descriptor(layout->code, sb->descriptor, HB_MAX_DESCRIPTOR_3, &len);
    sb->descriptor_len = (uint32_t)len;
}

void hb_layout_fini(struct hb_layout *layout) {
    hb_layout_free(atomic_exchange(&layout->grown, NULL));
    hierec_code_free(layout->code);
    layout->code = NULL;
}

void hb_layout_free(struct hb_layout *layout) {
    if (layout) hb_layout_fini(layout);
    free(layout);
}

int hb_layout_check_device(const struct hb_layout *layout, const struct hb_device *device,
                           struct hb_error *error) {
    uint64_t needed = hb_layout_offset(layout, layout->stripe_count);
    if (device->block_size != layout->block_size)
        return hb_fail(error, -EINVAL, "unequal block size: %s has %u bytes, the array has %u",
                       device->name, device->block_size, layout->block_size);
    if (device->size < needed)
        return hb_fail(error, -EINVAL, "%s is too small: it has %" PRIu64 " bytes of %" PRIu64,
                       device->name, device->size, needed);
    return 0;
}

hb_set hb_layout_groups_of(const struct hb_layout *layout, hb_set set) {
    hb_set whole = 0;
    HB_EACH(slot, set & layout->all) {
        whole |= layout->groups[layout->group_of[slot]].members;
    }
    return whole;
}

void hb_states(uint32_t count, hb_set present, hb_set wanted, uint8_t *states) {
    HB_EACH(slot, hb_first(count)) {
        states[slot] = present & hb_one(slot)  ? HIEREC_SHARD_PRESENT
                       : wanted & hb_one(slot) ? HIEREC_SHARD_REBUILD
                                               : HIEREC_SHARD_ABSENT;
    }
}
