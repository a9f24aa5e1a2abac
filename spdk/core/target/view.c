#include "target/view.h"

#include <string.h>

struct hb_device *hb_view_device(const struct hb_view *view, uint32_t index) {
    struct hb_device *device = atomic_load(&view->target->devices[index]);
    return atomic_load(&view->target->device_changes) == view->device_changes ? device : NULL;
}

static void drop_layout(struct hb_view *view) {
    hb_channel_fini(view->channel);
    hb_layout_fini(&view->layout);
    view->has_layout = false;
}

void hb_view_fini(struct hb_view *view) {
    drop_layout(view);
    hb_host_free(view->iov.iov_base);
}

static void take_copy(struct hb_view *view) {
    struct hb_superblock sb;
    struct hb_error error;
    if (hb_superblock_decode(view->iov.iov_base, &sb) != HB_SUPERBLOCK_VALID) return;
    uint64_t array = hb_command_array(sb.uuid);
    view->copies[view->index][view->copy] =
        (struct hb_copy){true, array, (uint32_t)sb.generation, sb.slot};
    if (view->has_layout || array != view->array || (uint32_t)sb.generation != view->generation)
        return;
    view->has_layout = !hb_layout_adopt(&view->layout, &sb, &error) &&
                       view->layout.stream_count <= HB_COMMAND_STREAMS &&
                       !hb_channel_set_layout(view->channel, &view->layout);
    if (!view->has_layout) drop_layout(view);
}

static void read_next_copy(struct hb_view *view) {
    for (; view->index < HB_MAX_MEMBERS && view->iov.iov_base; view->index++) {
        view->io.device = hb_view_device(view, view->index);
        if (!view->io.device || view->io.device->size < HB_HEADER_SIZE) continue;
        view->io.offset = (uint64_t)view->copy * HB_SUPERBLOCK_STRIDE;
        hb_host_submit(&view->io);
        return;
    }
    hb_host_post(view->channel, view->then, view->arg);
}

static void copy_read(struct hb_io *io, enum hb_io_status status) {
    struct hb_view *view = (struct hb_view *)((char *)io - offsetof(struct hb_view, io));
    if (status == HB_IO_DONE) take_copy(view);
    view->copy = (view->copy + 1) % HB_SUPERBLOCK_COPIES;
    view->index += view->copy == 0;
    read_next_copy(view);
}

void hb_view_load(struct hb_view *view, const struct hb_command *command, hb_step *then,
                  void *arg) {
    drop_layout(view);
    memset(view->copies, 0, sizeof view->copies);
    view->version = atomic_load(&view->target->version);
    view->device_changes = atomic_load(&view->target->device_changes);
    view->array = command->array;
    view->generation = command->generation;
    view->then = then;
    view->arg = arg;
    view->index = view->copy = 0;
    if (!view->iov.iov_base)
        view->iov = (struct iovec){hb_host_alloc(HB_SUPERBLOCK_SIZE), HB_SUPERBLOCK_SIZE};
    view->io = (struct hb_io){.channel = view->channel,
                              .kind = HB_IO_READ,
                              .iov = &view->iov,
                              .iov_count = 1,
                              .len = HB_SUPERBLOCK_SIZE,
                              .ended = copy_read};
    read_next_copy(view);
}

/* An update leaves one copy at the old generation while it writes the other, so either will do. */
static const struct hb_copy *matching_copy(const struct hb_view *view, uint32_t index,
                                           const struct hb_command *command) {
    for (uint32_t i = 0; i < HB_SUPERBLOCK_COPIES; i++) {
        const struct hb_copy *copy = &view->copies[index][i];
        if (copy->is_valid && copy->array == command->array &&
            copy->generation == command->generation)
            return copy;
    }
    return NULL;
}

static bool was_loaded_for(const struct hb_view *view, const struct hb_command *command) {
    return view->array == command->array && view->generation == command->generation;
}

bool hb_view_is_stale(const struct hb_view *view, uint64_t version, uint32_t index,
                      const struct hb_command *command) {
    return view->version < version ||
           (!was_loaded_for(view, command) && matching_copy(view, index, command));
}

static bool find_members(const struct hb_view *view, const struct hb_command *command, hb_set named,
                         uint8_t *indices) {
    hb_set found = 0;
    struct hb_error error;
    for (uint32_t index = 0; index < HB_MAX_MEMBERS; index++) {
        const struct hb_copy *copy = matching_copy(view, index, command);
        if (!copy || !(named & hb_one(copy->slot))) continue;
        const struct hb_device *device = hb_view_device(view, index);
        if (found & hb_one(copy->slot) || !device ||
            hb_layout_check_device(&view->layout, device, &error))
            return false;
        found |= hb_one(copy->slot);
        indices[copy->slot] = (uint8_t)index;
    }
    return found == named;
}

static uint64_t stripe_of(const struct hb_layout *layout, uint64_t block) {
    return (block * layout->block_size - layout->data_offset) / layout->strip_size;
}

/* With rotation, a task holds for one stripe only. */
static bool is_in_range(const struct hb_layout *layout, const struct hb_command *command) {
    uint64_t last = stripe_of(layout, command->block + command->block_count - 1);
    return command->block * layout->block_size >= layout->data_offset &&
           last < layout->stripe_count &&
           (!layout->rotates || last == stripe_of(layout, command->block));
}

static bool fits(const struct hb_layout *layout, const struct hb_group *group,
                 const struct hb_command *command, uint64_t data_len) {
    uint64_t streams = hb_first(layout->stream_count);
    bool needs_all_streams = command->opcode == HB_OP_REPAIR && command->verify;
    return group->count <= HB_COMMAND_MEMBERS &&
           !((command->readable | command->wanted) >> group->count) &&
           (needs_all_streams ? command->streams == streams : !(command->streams & ~streams)) &&
           (command->opcode == HB_OP_PROBE || is_in_range(layout, command)) &&
           data_len <= HB_COMMAND_DATA &&
           data_len == hb_command_data_len(command, layout->block_size);
}

enum hb_verdict hb_view_check(const struct hb_view *view, uint32_t index,
                              const struct hb_command *command, uint64_t data_len,
                              struct hb_task *task, struct hb_placement *placement,
                              uint8_t *indices) {
    if (!view->has_layout || !was_loaded_for(view, command)) return HB_VERDICT_FOREIGN;
    const struct hb_copy *own = matching_copy(view, index, command);
    /* The members of a group that is being added are not in the layout yet. */
    if (!own || own->slot >= view->layout.member_count) return HB_VERDICT_FOREIGN;
    uint32_t group_index = view->layout.group_of[own->slot];
    const struct hb_group *group = &view->layout.groups[group_index];
    if (!fits(&view->layout, group, command, data_len)) return HB_VERDICT_MALFORMED;

    bool is_repair = command->opcode == HB_OP_REPAIR;
    hb_placement_init(placement, &view->layout, stripe_of(&view->layout, command->block));
    *task = (struct hb_task){.placement = placement,
                             .group = group_index,
                             .verify = command->verify,
                             .readable = (hb_set)command->readable << group->first,
                             .wanted = (hb_set)command->wanted << group->first,
                             .given = is_repair ? command->streams : 0,
                             .asked = is_repair ? 0 : command->streams};
    hb_set named = task->readable | (command->opcode == HB_OP_READ ? 0 : task->wanted);
    return find_members(view, command, named, indices) ? HB_VERDICT_DONE : HB_VERDICT_FOREIGN;
}
