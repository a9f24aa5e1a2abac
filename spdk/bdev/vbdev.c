#include "vbdev.h"

#include <spdk/string.h>

#include "growth.h"
#include "io.h"
#include "replacement.h"
#include "report.h"

/* The bdev layer cuts a longer unmap into pieces, and runs several of them at once. */
#define STRIPES_OF_AN_UNMAP 16u

static TAILQ_HEAD(, vbdev) g_vbdevs = TAILQ_HEAD_INITIALIZER(g_vbdevs);
static void (*g_starts_cancelled)(void);

struct vbdev *vbdev_by_name(const char *name) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (strcmp(vbdev->bdev.name, name) == 0) break;
    }
    return vbdev;
}

static void notify_if_starts_cancelled(void) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (vbdev->phase != VBDEV_ONLINE) return;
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
    for (int slot = 0; slot < HB_MAX_MEMBERS; slot++) free(vbdev->member_names[slot]);
    free(vbdev->bdev.name);
    free(vbdev);
    notify_if_starts_cancelled();
}

static void device_unregistered(void *io_device) { free_vbdev(vbdev_of(io_device)); }

static void end_if_closed(struct base_set *bases) {
    struct vbdev *vbdev = vbdev_of(bases);
    if (vbdev->phase != VBDEV_CLOSING || !base_set_is_empty(bases)) return;
    if (vbdev->home) spdk_put_io_channel(vbdev->home);
    spdk_io_device_unregister(bases, device_unregistered);
}

static void close_bases(void *arg) {
    struct vbdev *vbdev = arg;
    vbdev->phase = VBDEV_CLOSING;
    spdk_poller_unregister(&vbdev->ticker);
    for (int index = 0; index < MAX_BASES; index++)
        if (vbdev->bases.bases[index]) base_close(vbdev->bases.bases[index]);
    end_if_closed(&vbdev->bases);
}

static void base_removed(struct base *base) {
    struct vbdev *vbdev = vbdev_of(base->set);
    int slot = vbdev_slot_of(vbdev, base);
    if (slot >= 0) vbdev->removed |= hb_one(slot);
    hb_array_removed(&vbdev->array, &base->device);
}

static int tick(void *arg) {
    struct vbdev *vbdev = arg;
    HB_EACH(slot, vbdev->array.members.attached) {
        struct base *base = base_of(vbdev->array.members.devices[slot]);
        /* One that was removed just before it joined had no slot then. */
        if (atomic_load(&base->gone)) base_removed(base);
        if (atomic_exchange(&base->timed_out, false))
            hb_array_timed_out(&vbdev->array, &base->device);
    }
    hb_array_tick(&vbdev->array);
    if (vbdev->phase == VBDEV_ONLINE) {
        replacement_look_for_returns(vbdev);
        growth_announce(vbdev);
    }
    return SPDK_POLLER_IDLE;
}

static void stop(struct vbdev *vbdev) {
    vbdev->phase = VBDEV_STOPPING;
    hb_array_stop(&vbdev->array, close_bases, vbdev);
}

static int destruct(void *ctx) {
    stop(ctx);
    return 1;
}

static struct spdk_io_channel *get_io_channel(void *ctx) {
    struct vbdev *vbdev = ctx;
    return spdk_get_io_channel(&vbdev->bases);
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
    const struct hb_layout *layout = hb_array_layout(&vbdev->array);
    struct spdk_bdev *bdev = &vbdev->bdev;
    /* This never changes, so that a growth leaves the alignment of the old blocks as it is. */
    uint32_t stripe_blocks = layout->segments[0].len / layout->block_size;

    bdev->ctxt = vbdev;
    bdev->module = spdk_bdev_module_list_find(MODULE_NAME);
    bdev->fn_table = &g_functions;
    bdev->product_name = "hierec array";
    bdev->write_cache = 1;
    bdev->blocklen = layout->block_size;
    bdev->blockcnt = atomic_load(&vbdev->array.metadata.size) / layout->block_size;
    bdev->optimal_io_boundary = stripe_blocks;
    bdev->split_on_optimal_io_boundary = true;
    bdev->optimal_write_size = stripe_blocks;
    bdev->preferred_unmap_granularity = bdev->preferred_unmap_alignment = stripe_blocks;
    bdev->max_unmap = bdev->max_write_zeroes = STRIPES_OF_AN_UNMAP * stripe_blocks;
    bdev->max_unmap_segments = 1;
    memcpy(&bdev->uuid, vbdev->array.metadata.superblock.uuid, sizeof bdev->uuid);

    vbdev->phase = VBDEV_ONLINE;
    int code = spdk_bdev_register(bdev);
    if (code)
        return hb_fail(&vbdev->error, code, "cannot register the bdev: %s", spdk_strerror(-code));
    vbdev->registered = true;
    return 0;
}

static void name_freed(void *arg) {
    struct vbdev *vbdev = arg;
    if (vbdev->error.code || register_bdev(vbdev)) {
        stop(vbdev);
        return;
    }
    placeholder_apply(&vbdev->settings, &vbdev->bdev);
    hb_admin_done *started = vbdev->started;
    vbdev->started = NULL;
    started(vbdev->started_arg, NULL);
}

static void array_started(void *arg, const struct hb_error *error) {
    struct vbdev *vbdev = arg;
    if (vbdev->phase != VBDEV_STARTING) return;
    if (error) vbdev->error = *error;
    vbdev->phase = VBDEV_REGISTERING;
    replacement_note_names(vbdev);
    if (vbdev->placeholder && !error)
        placeholder_retire(vbdev->placeholder, &vbdev->settings, name_freed, vbdev);
    else
        name_freed(vbdev);
}

static void destroy_channel(void *io_device, void *ctx) {
    (void)io_device;
    base_channels_fini(ctx);
}

/* A member whose channel cannot be had is not at fault, so the array's channel fails instead. */
static int prepare_channel(struct vbdev *vbdev, struct base_channels *channel) {
    struct hb_members *members = &vbdev->array.members;
    HB_EACH(slot, atomic_load(&members->online)) {
        struct base *base = base_of(members->devices[slot]);
        if (base_get_channel(channel, base) || atomic_load(&base->gone)) continue;
        hb_host_log(vbdev->bdev.name, "cannot get an I/O channel of %s", base->device.name);
        return -ENODEV;
    }
    return hb_channel_prepare(&channel->core);
}

static int create_channel(void *io_device, void *ctx) {
    struct vbdev *vbdev = vbdev_of(io_device);
    struct base_channels *channel = ctx;
    base_channels_init(channel);
    channel->core.stripes = &vbdev->array.stripes;
    int code = vbdev->home ? prepare_channel(vbdev, channel) : 0;
    if (code)
        base_channels_fini(channel);
    else
        base_channels_refill(channel);
    return code;
}

/* A bdev that is named twice is opened once, and the array then objects to the repeat. */
static int open_bases(struct vbdev *vbdev, struct base_channels *home,
                      const struct params_names *names, struct hb_device **devices) {
    for (size_t i = 0; i < names->count; i++) {
        struct base *base = base_find(&vbdev->bases, names->names[i]);
        if (!base) base = base_open(&vbdev->bases, names->names[i], &vbdev->error);
        if (!base) return vbdev->error.code;
        if (!base_get_channel(home, base))
            return hb_fail(&vbdev->error, -EIO, "cannot get an I/O channel of %s",
                           base->device.name);
        devices[i] = &base->device;
    }
    base_channels_refill(home);
    return 0;
}

static int prepare(struct vbdev *vbdev, const struct params *params, struct hb_device **devices) {
    vbdev->home = spdk_get_io_channel(&vbdev->bases);
    vbdev->ticker = SPDK_POLLER_REGISTER(tick, vbdev, HB_TICK);
    if (!vbdev->home || !vbdev->ticker) return hb_fail(&vbdev->error, -ENOMEM, "out of memory");
    struct base_channels *home = spdk_io_channel_get_ctx(vbdev->home);
    vbdev->bases.timeout_sec =
        spdk_divide_round_up((uint64_t)params->lease_ms * HB_LEASES_FOR_AN_OPERATION, 1000);
    vbdev->bases.trusts_unmap = params->trust_unmap;
    if (open_bases(vbdev, home, &params->bases, devices)) return vbdev->error.code;
    vbdev->array.stripes.probes.is_on = params->offload;
    vbdev->array.stripes.sweep_rate = params->sweep_rate;
    vbdev->wait_timeout_sec = params->wait_timeout_sec;
    if (hb_array_init(&vbdev->array, &home->core, params->stripe_buffers, params->verify,
                      &vbdev->error))
        return vbdev->error.code;
    return hb_array_set_times(&vbdev->array, params->lease_ms, params->io_timeout_sec,
                              &vbdev->error);
}

static struct vbdev *new_vbdev(const char *name) {
    struct vbdev *vbdev = calloc(1, sizeof *vbdev);
    if (!vbdev || !(vbdev->bdev.name = strdup(name))) {
        free(vbdev);
        return NULL;
    }
    vbdev->array.members.name = vbdev->bases.name = vbdev->bdev.name;
    vbdev->bases.removed = base_removed;
    vbdev->bases.base_closed = end_if_closed;
    STAILQ_INIT(&vbdev->replacements);
    TAILQ_INSERT_TAIL(&g_vbdevs, vbdev, link);
    spdk_io_device_register(&vbdev->bases, create_channel, destroy_channel,
                            sizeof(struct vbdev_channel), name);
    return vbdev;
}

void vbdev_start(const struct params *params, struct placeholder *placeholder, hb_admin_done *done,
                 void *arg) {
    struct vbdev *vbdev = new_vbdev(params->name);
    if (!vbdev) {
        struct hb_error error;
        hb_fail(&error, -ENOMEM, "out of memory");
        done(arg, &error);
        return;
    }
    vbdev->placeholder = placeholder;
    vbdev->started = done;
    vbdev->started_arg = arg;

    struct hb_device *devices[PARAMS_MAX_LIST];
    struct hb_shape shape = {
        params->groups.groups,          params->groups.count, (uint64_t)params->strip_size_kb << 10,
        params->journal != HB_TURN_OFF, params->journal_size, params->rotates};
    struct hb_assembly assembly = {params->force, params->upgrade, params->journal,
                                   params->accept_stale};
    if (prepare(vbdev, params, devices))
        close_bases(vbdev);
    else if (params->create)
        hb_array_create(&vbdev->array, &shape, devices, params->bases.count, params->force,
                        array_started, vbdev);
    else
        hb_array_assemble(&vbdev->array, &assembly, devices, params->bases.count, array_started,
                          vbdev);
}

void vbdev_prepare_configs(void) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (vbdev->phase == VBDEV_ONLINE)
            vbdev->needs_placeholder = placeholder_is_needed(&vbdev->bdev);
    }
}

void vbdev_cancel_starts(void (*done)(void)) {
    struct vbdev *vbdev;
    TAILQ_FOREACH(vbdev, &g_vbdevs, link) {
        if (vbdev->phase > VBDEV_REGISTERING) continue;
        hb_fail(&vbdev->error, -ESHUTDOWN, "the application is stopping");
        if (vbdev->phase == VBDEV_STARTING) stop(vbdev);
    }
    g_starts_cancelled = done;
    notify_if_starts_cancelled();
}
