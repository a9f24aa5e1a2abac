#include "placeholder.h"

#include <spdk/log.h>
#include <spdk/string.h>

#include "bases.h"

static void read_settings(struct spdk_bdev *bdev, struct placeholder_settings *settings) {
    spdk_bdev_get_qos_rate_limits(bdev, settings->limits);
    settings->has_histogram = bdev->internal.histogram_enabled; /* SPDK has no getter */
}

static bool has_limits(const struct placeholder_settings *settings) {
    for (int type = 0; type < SPDK_BDEV_QOS_NUM_RATE_LIMIT_TYPES; type++)
        if (settings->limits[type]) return true;
    return false;
}

bool placeholder_is_needed(struct spdk_bdev *bdev) {
    struct placeholder_settings settings;
    read_settings(bdev, &settings);
    return has_limits(&settings) || settings.has_histogram;
}

static void applied(void *arg, int code) {
    if (code) SPDK_ERRLOG("cannot restore an array's %s: %s\n", (char *)arg, spdk_strerror(-code));
}

void placeholder_apply(struct placeholder_settings *settings, struct spdk_bdev *bdev) {
    if (has_limits(settings))
        spdk_bdev_set_qos_rate_limits(bdev, settings->limits, applied, "rate limits");
    if (settings->has_histogram) spdk_bdev_histogram_enable(bdev, applied, "histogram", true);
}

static void free_placeholder(void *io_device) {
    struct placeholder *placeholder = io_device;
    if (placeholder->then) placeholder->then(placeholder->arg);
    free(placeholder->bdev.name);
    free(placeholder);
}

static void destruct_done(void *io_device) {
    spdk_bdev_destruct_done(&((struct placeholder *)io_device)->bdev, 0);
    free_placeholder(io_device);
}

static int destruct(void *ctx) {
    struct placeholder *placeholder = ctx;
    if (placeholder->holder) *placeholder->holder = NULL;
    spdk_io_device_unregister(placeholder, destruct_done);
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

int placeholder_make(const char *name, struct placeholder **holder, struct hb_error *error) {
    struct placeholder *placeholder = calloc(1, sizeof *placeholder);
    if (!placeholder || !(placeholder->bdev.name = strdup(name))) {
        free(placeholder);
        return hb_fail(error, -ENOMEM, "out of memory");
    }
    placeholder->holder = holder;
    placeholder->bdev.ctxt = placeholder;
    placeholder->bdev.module = spdk_bdev_module_list_find(MODULE_NAME);
    placeholder->bdev.fn_table = &g_functions;
    placeholder->bdev.product_name = "hierec array, waiting";
    placeholder->bdev.blocklen = 512;
    placeholder->bdev.blockcnt = 1;
    spdk_io_device_register(placeholder, create_channel, destroy_channel, 0, name);
    int code = spdk_bdev_register(&placeholder->bdev);
    if (code) {
        spdk_io_device_unregister(placeholder, free_placeholder);
        return hb_fail(error, code, "cannot register the bdev: %s", spdk_strerror(-code));
    }
    *holder = placeholder;
    return 0;
}

void placeholder_retire(struct placeholder *placeholder, struct placeholder_settings *settings,
                        hb_step *then, void *arg) {
    if (settings) read_settings(&placeholder->bdev, settings);
    *placeholder->holder = NULL;
    placeholder->holder = NULL;
    placeholder->then = then;
    placeholder->arg = arg;
    spdk_bdev_unregister_by_name(placeholder->bdev.name, placeholder->bdev.module, NULL, NULL);
}
