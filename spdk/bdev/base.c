#include "base.h"

#include <spdk/string.h>

#include "vbdev.h"

/* Keeps a base from being freed while a new channel on another thread looks at it. */
static pthread_mutex_t g_slots_mutex = PTHREAD_MUTEX_INITIALIZER;

static void on_event(enum spdk_bdev_event_type type, struct spdk_bdev *bdev, void *ctx) {
    struct base *base = ctx;
    (void)bdev;
    if (type != SPDK_BDEV_EVENT_REMOVE) return;
    /* If it has not joined the array yet, its next I/O fails and that closes it. */
    atomic_store(&base->gone, true);
    hb_array_removed(&base->vbdev->array, &base->device);
}

static int claim(struct base *base, struct hb_error *error) {
    struct spdk_bdev *bdev = base->bdev;
    if (bdev == &base->vbdev->bdev)
        return hb_fail(error, -EINVAL, "%s cannot be its own member", bdev->name);
    if (spdk_bdev_get_md_size(bdev) || spdk_bdev_is_zoned(bdev) ||
        spdk_bdev_get_write_unit_size(bdev) > 1)
        return hb_fail(error, -ENOTSUP, "%s has metadata, zones or a write unit", bdev->name);
    if (spdk_bdev_module_claim_bdev(bdev, base->desc, &vbdev_module))
        return hb_fail(error, -EBUSY, "%s is in use", bdev->name);
    return 0;
}

static int open_bdev(struct base *base, const char *name, struct hb_error *error) {
    while (base->slot < BASE_SLOTS && base->vbdev->bases[base->slot]) base->slot++;
    if (base->slot == BASE_SLOTS)
        return hb_fail(error, -EINVAL, "too many members: the limit is %d", HB_MAX_MEMBERS);

    int code = spdk_bdev_open_ext(name, false, on_event, base, &base->desc);
    if (code == -ENODEV) return hb_fail(error, code, "there is no bdev named %s", name);
    if (code) return hb_fail(error, code, "cannot open %s: %s", name, spdk_strerror(-code));
    base->bdev = spdk_bdev_desc_get_bdev(base->desc);
    code = claim(base, error);
    if (code) spdk_bdev_close(base->desc);
    return code;
}

struct base *base_open(struct vbdev *vbdev, const char *name, struct hb_error *error) {
    struct base *base = calloc(1, sizeof *base);
    if (!base) {
        hb_fail(error, -ENOMEM, "out of memory");
        return NULL;
    }
    base->vbdev = vbdev;
    if (open_bdev(base, name, error)) {
        free(base);
        return NULL;
    }
    base->device.name = spdk_bdev_get_name(base->bdev);
    base->device.block_size = spdk_bdev_get_block_size(base->bdev);
    base->device.size = spdk_bdev_get_num_blocks(base->bdev) * base->device.block_size;
    vbdev->bases[base->slot] = base;
    return base;
}

struct base *base_find(struct vbdev *vbdev, const char *name) {
    struct spdk_bdev *bdev = spdk_bdev_get_by_name(name);
    for (int slot = 0; slot < BASE_SLOTS; slot++) {
        struct base *base = vbdev->bases[slot];
        if (base && base->bdev == bdev) return base;
    }
    return NULL;
}

/* The base in the slot, unless it is going. One that is returned stays open until the calling
 * thread has been visited by its close. */
static struct base *usable_base(struct vbdev *vbdev, int slot) {
    pthread_mutex_lock(&g_slots_mutex);
    struct base *base = vbdev->bases[slot];
    if (base && atomic_load(&base->gone)) base = NULL;
    pthread_mutex_unlock(&g_slots_mutex);
    return base;
}

static void get_channel(struct vbdev *vbdev, struct vbdev_channel *channel, int slot) {
    struct base *base = usable_base(vbdev, slot);
    if (base && !channel->bases[slot].channel)
        channel->bases[slot].channel = spdk_bdev_get_io_channel(base->desc);
}

static void put_channel(struct base_channel *channel) {
    if (channel->channel) spdk_put_io_channel(channel->channel);
    channel->channel = NULL;
}

void base_get_channels(struct vbdev *vbdev, struct vbdev_channel *channel) {
    for (int slot = 0; slot < BASE_SLOTS; slot++) get_channel(vbdev, channel, slot);
}

void base_put_channels(struct vbdev_channel *channel) {
    for (int slot = 0; slot < BASE_SLOTS; slot++) put_channel(&channel->bases[slot]);
}

static struct vbdev_channel *visited(struct spdk_io_channel_iter *iter) {
    return spdk_io_channel_get_ctx(spdk_io_channel_iter_get_channel(iter));
}

static void attach_channel(struct spdk_io_channel_iter *iter) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    get_channel(base->vbdev, visited(iter), base->slot);
    spdk_for_each_channel_continue(iter, 0);
}

static void channels_attached(struct spdk_io_channel_iter *iter, int status) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    hb_step *then = base->attached;
    (void)status;
    base->attached = NULL;
    then(base->attached_arg);
}

void base_attach(struct base *base, hb_step *then, void *arg) {
    base->attached = then;
    base->attached_arg = arg;
    spdk_for_each_channel(&base->vbdev->array, attach_channel, base, channels_attached);
}

static void leave_if_drained(struct base_channel *channel) {
    struct spdk_io_channel_iter *closer = channel->closer;
    if (channel->in_flight || !closer) return;
    channel->closer = NULL;
    put_channel(channel);
    spdk_for_each_channel_continue(closer, 0);
}

void base_io_ended(struct base_channel *channel) {
    channel->in_flight--;
    leave_if_drained(channel);
}

static void drain_channel(struct spdk_io_channel_iter *iter) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    struct base_channel *channel = &visited(iter)->bases[base->slot];
    channel->closer = iter;
    leave_if_drained(channel);
}

static void channels_drained(struct spdk_io_channel_iter *iter, int status) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    struct vbdev *vbdev = base->vbdev;
    (void)status;

    pthread_mutex_lock(&g_slots_mutex);
    vbdev->bases[base->slot] = NULL;
    pthread_mutex_unlock(&g_slots_mutex);

    hb_array_released(&vbdev->array, &base->device);
    spdk_bdev_module_release_bdev(base->bdev);
    spdk_bdev_close(base->desc);
    if (base->closed) base->closed(base->closed_arg);
    free(base);
    vbdev_base_closed(vbdev);
}

void base_close(struct base *base) {
    if (base->closing || base->attached) return;
    base->closing = true;
    atomic_store(&base->gone, true);
    spdk_for_each_channel(&base->vbdev->array, drain_channel, base, channels_drained);
}
