/* core/host.h on SPDK. */
#include <spdk/env.h>
#include <spdk/log.h>
#include <spdk/uuid.h>

#include "vbdev.h"

_Static_assert(sizeof(struct spdk_bdev_io_wait_entry) <= sizeof((struct hb_io *)0)->host_space,
               "an operation has room to wait for a bdev_io");

static struct base *base_of(struct hb_device *device) {
    return SPDK_CONTAINEROF(device, struct base, device);
}

static struct base_channel *channel_of(struct hb_io *io) {
    return &vbdev_channel_of(io->channel)->bases[base_of(io->device)->slot];
}

/* The array hears first, for the base may be closed once its last operation has ended. */
static void end(struct hb_io *io, bool ok) {
    struct base_channel *channel = channel_of(io);
    io->done(io, ok);
    base_io_ended(channel);
}

static void end_well(void *arg) { end(arg, true); }
static void end_badly(void *arg) { end(arg, false); }

static void completed(struct spdk_bdev_io *bdev_io, bool ok, void *arg) {
    spdk_bdev_free_io(bdev_io);
    end(arg, ok);
}

static int start(struct hb_io *io, struct base *base, struct spdk_io_channel *channel) {
    switch (io->kind) {
    case HB_IO_READ:
        return spdk_bdev_readv(base->desc, channel, io->iov, io->iov_count, io->offset, io->len,
                               completed, io);
    case HB_IO_WRITE:
        return spdk_bdev_writev(base->desc, channel, io->iov, io->iov_count, io->offset, io->len,
                                completed, io);
    case HB_IO_ZERO:
        return spdk_bdev_write_zeroes(base->desc, channel, io->offset, io->len, completed, io);
    case HB_IO_FLUSH:
        if (spdk_bdev_io_type_supported(base->bdev, SPDK_BDEV_IO_TYPE_FLUSH))
            return spdk_bdev_flush(base->desc, channel, 0, base->device.size, completed, io);
        hb_host_post(io->channel, end_well, io); /* it has no cache to flush */
        return 0;
    }
    return -EINVAL;
}

static void try_start(void *arg) {
    struct hb_io *io = arg;
    struct base *base = base_of(io->device);
    struct spdk_io_channel *channel = channel_of(io)->channel;

    int code = channel && !atomic_load(&base->gone) ? start(io, base, channel) : -ENODEV;
    if (code == -ENOMEM) {
        struct spdk_bdev_io_wait_entry *wait = (struct spdk_bdev_io_wait_entry *)io->host_space;
        *wait =
            (struct spdk_bdev_io_wait_entry){.bdev = base->bdev, .cb_fn = try_start, .cb_arg = io};
        if (spdk_bdev_queue_io_wait(base->bdev, channel, wait))
            hb_host_post(io->channel, try_start, io);
    } else if (code) {
        hb_host_post(io->channel, end_badly, io);
    }
}

void hb_host_submit(struct hb_io *io) {
    channel_of(io)->in_flight++;
    try_start(io);
}

void hb_host_post(struct hb_channel *channel, hb_step *step, void *arg) {
    spdk_thread_send_msg(vbdev_channel_of(channel)->thread, step, arg);
}

void hb_host_release(struct hb_array *array, struct hb_device *device) {
    (void)array;
    base_close(base_of(device));
}

void *hb_host_alloc(size_t size) { return spdk_dma_malloc(size, 4096, NULL); }

void hb_host_free(void *memory) { spdk_dma_free(memory); }

/* A UUID has a few fixed bits in each half, at different places, so the halves are folded. */
void hb_host_random(void *bytes, size_t len) {
    struct spdk_uuid uuid;
    for (size_t i = 0; i < len; i++) {
        if (i % 8 == 0) spdk_uuid_generate(&uuid);
        ((uint8_t *)bytes)[i] = uuid.u.raw[i % 8] ^ uuid.u.raw[i % 8 + 8];
    }
}

void hb_host_log(struct hb_array *array, const char *format, ...) {
    char text[256];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    SPDK_NOTICELOG("%s: %s\n", vbdev_of(array)->bdev.name, text);
}
