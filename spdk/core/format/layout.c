#include "format/layout.h"

#include <errno.h>
#include <inttypes.h>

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
            layout->data_slot[layout->data_count++] = (uint8_t)slot;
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
    layout->parity = layout->all & ~layout->data;
    layout->block_size = block_size;
    layout->strip_size = (uint32_t)strip_size;
    layout->stripe_size = layout->strip_size * layout->data_count;
    return 0;
}

int hb_layout_adopt(struct hb_layout *layout, const struct hb_superblock *sb,
                    struct hb_error *error) {
    hierec_code *code;
    int32_t status = hierec_code_from_descriptor(sb->descriptor, sb->descriptor_len, &code);
    if (status != HIEREC_OK)
        return hb_fail(error, -EINVAL, "bad code in the superblock: %s", hierec_strerror(status));
    if (hb_layout_init(layout, code, sb->block_size, sb->strip_size, error)) return error->code;
    if (layout->member_count != sb->member_count)
        return hb_fail(error, -EINVAL, "the superblock's member table does not fit its code");
    layout->data_offset = sb->data_offset;
    layout->stripe_count = sb->stripe_count;
    return 0;
}

void hb_layout_fini(struct hb_layout *layout) {
    hierec_code_free(layout->code);
    layout->code = NULL;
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
    HB_EACH(slot, set) {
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

bool hb_layout_survives(const struct hb_layout *layout, hb_set present) {
    uint8_t states[HB_MAX_MEMBERS];
    hierec_plan *plan = NULL;
    hb_states(layout->member_count, present, layout->data, states);
    int32_t status = hierec_plan_new(layout->code, states, NULL, layout->member_count, &plan);
    hierec_plan_free(plan);
    return status == HIEREC_OK;
}
