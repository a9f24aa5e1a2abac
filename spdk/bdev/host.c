/* core/host.h on SPDK. */
#include <spdk/crc32.h>
#include <spdk/env.h>
#include <spdk/log.h>
#include <spdk/nvme_spec.h>
#include <spdk/uuid.h>

#include "base/host.h"
#include "bases.h"
#include "capsule.h"

_Static_assert(sizeof(struct taker) <= sizeof((struct hb_io *)0)->host_space,
               "an operation has room to wait for a bdev_io");

static struct taker *taker_of(struct hb_io *io) { return (struct taker *)io->host_space; }

static struct base_channel *channel_of(struct hb_io *io) {
    return &base_channels_of(io->channel)->bases[base_of(io->device)->index];
}

/* The caller hears first, for the base may be closed once its last operation has ended. */
static void end(struct hb_io *io, enum hb_io_status status) {
    struct base_channels *channels = base_channels_of(io->channel);
    struct base_channel *channel = channel_of(io);
    io->ended(io, status);
    base_io_ended(channels, channel);
}

static void end_well(void *arg) { end(arg, HB_IO_DONE); }
static void end_badly(void *arg) { end(arg, HB_IO_FAILED); }
static void end_unsent(void *arg) { end(arg, HB_IO_INTERRUPTED); }

static enum hb_io_status status_of_failure(const struct spdk_bdev_io *bdev_io) {
    uint32_t result;
    int type, code;
    spdk_bdev_io_get_nvme_status(bdev_io, &result, &type, &code);
    bool was_aborted =
        code == SPDK_NVME_SC_ABORTED_BY_REQUEST || code == SPDK_NVME_SC_ABORTED_SQ_DELETION ||
        code == SPDK_NVME_SC_COMMAND_INTERRUPTED || code == SPDK_NVME_SC_NAMESPACE_NOT_READY;
    return type == SPDK_NVME_SCT_PATH || (type == SPDK_NVME_SCT_GENERIC && was_aborted)
               ? HB_IO_INTERRUPTED
               : HB_IO_FAILED;
}

static void completed(struct spdk_bdev_io *bdev_io, bool ok, void *arg) {
    struct hb_io *io = arg;
    enum hb_io_status status = ok ? HB_IO_DONE : status_of_failure(bdev_io);
    int type, code;
    if (io->kind == HB_IO_COMMAND)
        spdk_bdev_io_get_nvme_status(bdev_io, &io->capsule->result, &type, &code);
    reserve_give_back(&base_channels_of(io->channel)->reserve, bdev_io, taker_of(io)->channel);
    end(io, status);
}

static int send_command(struct hb_io *io, struct base *base, struct spdk_io_channel *channel) {
    struct spdk_nvme_cmd command = capsule_to_nvme(io->capsule);
    if (io->iov_count > 1)
        return spdk_bdev_nvme_iov_passthru_md(base->desc, channel, &command, io->iov, io->iov_count,
                                              io->len, NULL, 0, completed, io);
    return spdk_bdev_nvme_io_passthru(base->desc, channel, &command,
                                      io->len ? io->iov->iov_base : NULL, io->len, completed, io);
}

static int start(struct hb_io *io, struct base *base, struct spdk_io_channel *channel) {
    switch (io->kind) {
    case HB_IO_READ:
        return spdk_bdev_readv(base->desc, channel, io->iov, io->iov_count, io->offset, io->len,
                               completed, io);
    case HB_IO_WRITE:
        return spdk_bdev_writev(base->desc, channel, io->iov, io->iov_count, io->offset, io->len,
                                completed, io);
    case HB_IO_COMMAND: return send_command(io, base, channel);
    case HB_IO_ZERO:
        return spdk_bdev_write_zeroes(base->desc, channel, io->offset, io->len, completed, io);
    case HB_IO_FLUSH:
        return spdk_bdev_flush(base->desc, channel, 0, base->device.size, completed, io);
    }
    return -EINVAL;
}

static int take(struct taker *taker) {
    struct hb_io *io = (struct hb_io *)((char *)taker - offsetof(struct hb_io, host_space));
    int code = start(io, base_of(io->device), taker->channel);
    if (code && code != -ENOMEM) hb_host_post(io->channel, end_badly, io);
    return code;
}

void hb_host_submit(struct hb_io *io) {
    struct base_channels *channels = base_channels_of(io->channel);
    struct base *base = base_of(io->device);
    *taker_of(io) = (struct taker){take, base->bdev, base_get_channel(channels, base), {0}};
    channel_of(io)->in_flight++;
    if (!taker_of(io)->channel)
        hb_host_post(io->channel, end_unsent, io);
    else if (io->kind == HB_IO_FLUSH && base->flush == BASE_FLUSH_UNSUPPORTED)
        hb_host_post(io->channel, end_well, io);
    else
        reserve_submit(&channels->reserve, taker_of(io));
}

void hb_host_post(struct hb_channel *channel, hb_step *step, void *arg) {
    spdk_thread_send_msg(base_channels_of(channel)->thread, step, arg);
}

void hb_host_release(struct hb_device *device, hb_device_step *released, void *arg) {
    base_of(device)->released_arg = arg;
    base_of(device)->released = released;
    base_close(base_of(device));
}

uint64_t hb_host_now(void) {
    return 1 + (uint64_t)((double)spdk_get_ticks() * HB_SECOND / (double)spdk_get_ticks_hz());
}

uint32_t hb_host_crc32c(uint32_t crc, const void *bytes, size_t len) {
    return spdk_crc32c_update(bytes, len, crc);
}

void *hb_host_alloc(size_t size) { return spdk_dma_malloc(size, 4096, NULL); }

void hb_host_free(void *memory) { spdk_dma_free(memory); }

/* A UUID has a few fixed bits in each half, at different slots, so the halves are folded. */
void hb_host_random(void *bytes, size_t len) {
    struct spdk_uuid uuid;
    for (size_t i = 0; i < len; i++) {
        if (i % 8 == 0) spdk_uuid_generate(&uuid);
        ((uint8_t *)bytes)[i] = uuid.u.raw[i % 8] ^ uuid.u.raw[i % 8 + 8];
    }
}

void hb_host_log(const char *name, const char *format, ...) {
    char text[256];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    SPDK_NOTICELOG("%s: %s\n", name, text);
}
