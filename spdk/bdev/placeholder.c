#include "placeholder.h"

#include <spdk/log.h>
#include <spdk/string.h>

#include "bases.h"

static void histogram_found(void *is_on, int code, struct spdk_histogram_data *histogram) {
    (void)histogram;
    *(bool *)is_on = code == 0;
}

/* SPDK has no getter for this setting, but a channel has a histogram only while it is on. */
static bool has_histogram(struct spdk_io_channel *channel) {
    bool is_on = false;
    if (channel) spdk_bdev_channel_get_histogram(channel, histogram_found, &is_on);
    return is_on;
}

static void close_reader(struct placeholder_reader *reader) {
    if (reader->channel) spdk_put_io_channel(reader->channel);
    if (reader->desc) spdk_bdev_close(reader->desc);
    *reader = (struct placeholder_reader){0};
}

static void on_event(enum spdk_bdev_event_type type, struct spdk_bdev *bdev, void *reader) {
    (void)bdev;
    if (type == SPDK_BDEV_EVENT_REMOVE) close_reader(reader);
}

static void open_reader(struct placeholder_reader *reader, const struct spdk_bdev *bdev) {
    if (spdk_bdev_open_ext(bdev->name, false, on_event, reader, &reader->desc) == 0)
        reader->channel = spdk_bdev_get_io_channel(reader->desc);
}

static bool has_limits(const struct placeholder_settings *settings) {
    for (int type = 0; type < SPDK_BDEV_QOS_NUM_RATE_LIMIT_TYPES; type++)
        if (settings->limits[type]) return true;
    return false;
}

bool placeholder_is_needed(struct spdk_bdev *bdev) {
    struct placeholder_settings settings;
    spdk_bdev_get_qos_rate_limits(bdev, settings.limits);
    if (has_limits(&settings)) return true;

    struct placeholder_reader reader = {0};
    open_reader(&reader, bdev);
    bool is_needed = has_histogram(reader.channel);
    close_reader(&reader);
    return is_needed;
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
    open_reader(&placeholder->reader, &placeholder->bdev);
    *holder = placeholder;
    return 0;
}

void placeholder_retire(struct placeholder *placeholder, struct placeholder_settings *settings,
                        hb_step *then, void *arg) {
    if (settings) {
        spdk_bdev_get_qos_rate_limits(&placeholder->bdev, settings->limits);
        settings->has_histogram = has_histogram(placeholder->reader.channel);
    }
    *placeholder->holder = NULL;
    placeholder->holder = NULL;
    placeholder->then = then;
    placeholder->arg = arg;
    spdk_bdev_unregister_by_name(placeholder->bdev.name, placeholder->bdev.module, NULL, NULL);
}
