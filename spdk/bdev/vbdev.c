/* The life of an array's bdev: start, register, tear down. */
#include "vbdev.h"

#include <spdk/string.h>

#include "io.h"
#include "report.h"
#include "waiting.h"

static TAILQ_HEAD(, vbdev) g_vbdevs = TAILQ_HEAD_INITIALIZER(g_vbdevs);
static void (*g_starts_cancelled)(void);

void vbdev_params_clear(struct vbdev_params *params) {
    free(params->name);
    for (size_t i = 0; i < VBDEV_MAX_LIST; i++) free(params->bases.names[i]);
}

static struct vbdev *by_name(const char *name) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (strcmp(vbdev->bdev.name, name) == 0) return vbdev;
    }
    return NULL;
}

struct vbdev *vbdev_find(const char *name, struct hb_error *error) {
    struct vbdev *vbdev = by_name(name);
    if (vbdev && vbdev->state == VBDEV_ONLINE) return vbdev;
    if (vbdev || waiting_has(name))
        hb_fail(error, -EBUSY, "array %s is waiting, starting or stopping", name);
    else
        hb_fail(error, -ENODEV, "there is no array named %s", name);
    return NULL;
}

int vbdev_check_name(const char *name, struct hb_error *error) {
    if (!*name) return hb_fail(error, -EINVAL, "the name is empty");
    if (spdk_bdev_get_by_name(name) || by_name(name) || waiting_has(name))
        return hb_fail(error, -EEXIST, "the name %s is in use", name);
    return 0;
}

static void notify_if_starts_cancelled(void) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (vbdev->state != VBDEV_ONLINE) return;
    }
    void (*done)(void) = g_starts_cancelled;
    g_starts_cancelled = NULL;
    if (done) done();
}

/* A failed start is answered only now, so that its bases are free for another try. */
static void free_vbdev(void *arg) {
    struct vbdev *vbdev = arg;
    TAILQ_REMOVE(&g_vbdevs, vbdev, link);
    hb_array_fini(&vbdev->array);
    if (vbdev->started) vbdev->started(vbdev->started_arg, &vbdev->error);
    if (vbdev->registered) spdk_bdev_destruct_done(&vbdev->bdev, 0);
    free(vbdev->bdev.name);
    free(vbdev);
    notify_if_starts_cancelled();
}

static void device_unregistered(void *io_device) { free_vbdev(vbdev_of(io_device)); }

void vbdev_base_closed(struct vbdev *vbdev) {
    if (vbdev->state != VBDEV_CLOSING) return;
    for (int slot = 0; slot < BASE_SLOTS; slot++)
        if (vbdev->bases[slot]) return;
    if (vbdev->home) spdk_put_io_channel(vbdev->home);
    spdk_io_device_unregister(&vbdev->array, device_unregistered);
}

static void close_bases(void *arg) {
    struct vbdev *vbdev = arg;
    vbdev->state = VBDEV_CLOSING;
    for (int slot = 0; slot < BASE_SLOTS; slot++)
        if (vbdev->bases[slot]) base_close(vbdev->bases[slot]);
    vbdev_base_closed(vbdev);
}

static void stop(struct vbdev *vbdev) {
    vbdev->state = VBDEV_STOPPING;
    hb_array_stop(&vbdev->array, close_bases, vbdev);
}

static int destruct(void *ctx) {
    stop(ctx);
    return 1;
}

static struct spdk_io_channel *get_io_channel(void *ctx) {
    struct vbdev *vbdev = ctx;
    return spdk_get_io_channel(&vbdev->array);
}

static const struct spdk_bdev_fn_table g_functions = {
    .destruct = destruct,
    .submit_request = io_submit_request,
    .io_type_supported = io_type_supported,
    .get_io_channel = get_io_channel,
    .dump_info_json = report_driver_info,
    .write_config_json = report_config,
};

static int register_bdev(struct vbdev *vbdev) {
    const struct hb_layout *layout = &vbdev->array.layout;
    struct spdk_bdev *bdev = &vbdev->bdev;
    uint32_t stripe_blocks = layout->stripe_size / layout->block_size;

    bdev->ctxt = vbdev;
    bdev->module = &vbdev_module;
    bdev->fn_table = &g_functions;
    bdev->product_name = "hierec array";
    bdev->write_cache = 1;
    bdev->blocklen = layout->block_size;
    bdev->blockcnt = layout->stripe_count * stripe_blocks;
    bdev->optimal_io_boundary = stripe_blocks;
    bdev->split_on_optimal_io_boundary = true;
    bdev->optimal_write_size = stripe_blocks;
    memcpy(&bdev->uuid, vbdev->array.record.superblock.uuid, sizeof bdev->uuid);

    vbdev->state = VBDEV_ONLINE;
    int code = spdk_bdev_register(bdev);
    if (code)
        return hb_fail(&vbdev->error, code, "cannot register the bdev: %s", spdk_strerror(-code));
    vbdev->registered = true;
    return 0;
}

static void array_started(void *arg, const struct hb_error *error) {
    struct vbdev *vbdev = arg;
    if (vbdev->state != VBDEV_STARTING) return;
    if (error) vbdev->error = *error;
    if (error || register_bdev(vbdev)) {
        stop(vbdev);
        return;
    }
    hb_admin_done *started = vbdev->started;
    vbdev->started = NULL;
    started(vbdev->started_arg, NULL);
}

static void destroy_channel(void *io_device, void *ctx) {
    struct vbdev_channel *channel = ctx;
    (void)io_device;
    base_put_channels(channel);
    hb_channel_fini(&channel->core);
}

static int create_channel(void *io_device, void *ctx) {
    struct vbdev *vbdev = vbdev_of(io_device);
    struct vbdev_channel *channel = ctx;
    channel->core.array = &vbdev->array;
    channel->thread = spdk_get_thread();
    base_get_channels(vbdev, channel);
    if (vbdev->home && hb_channel_prepare(&channel->core)) {
        destroy_channel(io_device, ctx);
        return -ENOMEM;
    }
    return 0;
}

/* A bdev that is named twice is opened once, and the array then objects to the repeat. */
static int open_bases(struct vbdev *vbdev, const struct vbdev_names *names,
                      struct hb_device **devices) {
    for (size_t i = 0; i < names->count; i++) {
        struct base *base = base_find(vbdev, names->names[i]);
        if (!base) base = base_open(vbdev, names->names[i], &vbdev->error);
        if (!base) return vbdev->error.code;
        devices[i] = &base->device;
    }
    return 0;
}

static int prepare(struct vbdev *vbdev, const struct vbdev_params *params,
                   struct hb_device **devices) {
    if (open_bases(vbdev, &params->bases, devices)) return vbdev->error.code;
    vbdev->home = spdk_get_io_channel(&vbdev->array);
    if (!vbdev->home) return hb_fail(&vbdev->error, -ENOMEM, "out of memory");
    struct vbdev_channel *home = spdk_io_channel_get_ctx(vbdev->home);
    return hb_array_init(&vbdev->array, &home->core, params->stripe_buffers, params->verify,
                         &vbdev->error);
}

static struct vbdev *new_vbdev(const char *name, struct hb_error *error) {
    if (vbdev_check_name(name, error)) return NULL;
    struct vbdev *vbdev = calloc(1, sizeof *vbdev);
    if (!vbdev || !(vbdev->bdev.name = strdup(name))) {
        free(vbdev);
        hb_fail(error, -ENOMEM, "out of memory");
        return NULL;
    }
    TAILQ_INSERT_TAIL(&g_vbdevs, vbdev, link);
    spdk_io_device_register(&vbdev->array, create_channel, destroy_channel,
                            sizeof(struct vbdev_channel), name);
    return vbdev;
}

void vbdev_start(const struct vbdev_params *params, hb_admin_done *done, void *arg) {
    struct hb_error error;
    struct vbdev *vbdev = new_vbdev(params->name, &error);
    if (!vbdev) {
        done(arg, &error);
        return;
    }
    vbdev->started = done;
    vbdev->started_arg = arg;

    struct hb_device *devices[VBDEV_MAX_LIST];
    struct hb_shape shape = {params->groups.groups, params->groups.count,
                             (uint64_t)params->strip_size_kb << 10};
    if (prepare(vbdev, params, devices))
        close_bases(vbdev);
    else if (params->create)
        hb_array_create(&vbdev->array, &shape, devices, params->bases.count, params->force,
                        array_started, vbdev);
    else
        hb_array_assemble(&vbdev->array, devices, params->bases.count, params->force, array_started,
                          vbdev);
}

void vbdev_cancel_starts(void (*done)(void)) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (vbdev->state != VBDEV_STARTING) continue;
        hb_fail(&vbdev->error, -ESHUTDOWN, "the application is stopping");
        stop(vbdev);
    }
    g_starts_cancelled = done;
    notify_if_starts_cancelled();
}
