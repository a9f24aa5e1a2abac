#include "stand_in.h"

#include <spdk/log.h>
#include <spdk/string.h>

#include "bases.h"

static void read_settings(struct spdk_bdev *bdev, struct stand_in_settings *settings) {
    spdk_bdev_get_qos_rate_limits(bdev, settings->limits);
    settings->has_histogram = bdev->internal.histogram_enabled; /* SPDK has no getter */
}

static bool has_limits(const struct stand_in_settings *settings) {
    for (int type = 0; type < SPDK_BDEV_QOS_NUM_RATE_LIMIT_TYPES; type++)
        if (settings->limits[type]) return true;
    return false;
}

bool stand_in_is_needed(struct spdk_bdev *bdev) {
    struct stand_in_settings settings;
    read_settings(bdev, &settings);
    return has_limits(&settings) || settings.has_histogram;
}

static void applied(void *arg, int code) {
    if (code) SPDK_ERRLOG("cannot restore an array's %s: %s\n", (char *)arg, spdk_strerror(-code));
}

void stand_in_apply(struct stand_in_settings *settings, struct spdk_bdev *bdev) {
    if (has_limits(settings))
        spdk_bdev_set_qos_rate_limits(bdev, settings->limits, applied, "rate limits");
    if (settings->has_histogram) spdk_bdev_histogram_enable(bdev, applied, "histogram", true);
}

static void free_stand_in(void *io_device) {
    struct stand_in *stand_in = io_device;
    if (stand_in->then) stand_in->then(stand_in->arg);
    free(stand_in->bdev.name);
    free(stand_in);
}

static void destruct_done(void *io_device) {
    spdk_bdev_destruct_done(&((struct stand_in *)io_device)->bdev, 0);
    free_stand_in(io_device);
}

static int destruct(void *ctx) {
    struct stand_in *stand_in = ctx;
    if (stand_in->holder) *stand_in->holder = NULL;
    spdk_io_device_unregister(stand_in, destruct_done);
    return 1;
}

static void submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io) {
    (void)channel;
    spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
}

static bool io_type_supported(void *ctx, enum spdk_bdev_io_type type) {
    (void)ctx, (void)type;
    return false;
}

static int create_channel(void *io_device, void *ctx) {
    (void)io_device, (void)ctx;
    return 0;
}

static void destroy_channel(void *io_device, void *ctx) { (void)io_device, (void)ctx; }

static const struct spdk_bdev_fn_table g_functions = {
    .destruct = destruct,
    .submit_request = submit_request,
    .io_type_supported = io_type_supported,
    .get_io_channel = spdk_get_io_channel,
};

int stand_in_make(const char *name, struct stand_in **holder, struct hb_error *error) {
    struct stand_in *stand_in = calloc(1, sizeof *stand_in);
    if (!stand_in || !(stand_in->bdev.name = strdup(name))) {
        free(stand_in);
        return hb_fail(error, -ENOMEM, "out of memory");
    }
    stand_in->holder = holder;
    stand_in->bdev.ctxt = stand_in;
    stand_in->bdev.module = spdk_bdev_module_list_find(MODULE_NAME);
    stand_in->bdev.fn_table = &g_functions;
    stand_in->bdev.product_name = "hierec array, waiting";
    stand_in->bdev.blocklen = 512;
    stand_in->bdev.blockcnt = 1;
    spdk_io_device_register(stand_in, create_channel, destroy_channel, 0, name);
    int code = spdk_bdev_register(&stand_in->bdev);
    if (code) {
        spdk_io_device_unregister(stand_in, free_stand_in);
        return hb_fail(error, code, "cannot register the bdev: %s", spdk_strerror(-code));
    }
    *holder = stand_in;
    return 0;
}

void stand_in_retire(struct stand_in *stand_in, struct stand_in_settings *settings, hb_step *then,
                     void *arg) {
    if (settings) read_settings(&stand_in->bdev, settings);
    *stand_in->holder = NULL;
    stand_in->holder = NULL;
    stand_in->then = then;
    stand_in->arg = arg;
    spdk_bdev_unregister_by_name(stand_in->bdev.name, stand_in->bdev.module, NULL, NULL);
}
