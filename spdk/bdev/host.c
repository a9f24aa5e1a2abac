/* core/host.h on SPDK. */
#include <spdk/crc32.h>
#include <spdk/env.h>
#include <spdk/log.h>
#include <spdk/nvme_spec.h>
#include <spdk/uuid.h>

#include "base/host.h"
#include "bases.h"
#include "capsule.h"

/* What the host keeps in an operation. */
struct base_io {
    struct taker taker;
    LIST_ENTRY(base_io) link;
    bool is_to_abort;
};

_Static_assert(sizeof(struct base_io) <= sizeof((struct hb_io *)0)->host_space,
               "an operation has room for the host's state");

static struct base_io *base_io_of(struct hb_io *io) { return (struct base_io *)io->host_space; }
static struct taker *taker_of(struct hb_io *io) { return &base_io_of(io)->taker; }

static struct hb_io *io_of(void *host_space) {
    return (struct hb_io *)((char *)host_space - offsetof(struct hb_io, host_space));
}

static struct base_channel *channel_of(struct hb_io *io) {
    return &base_channels_of(io->channel)->bases[base_of(io->device)->index];
}

/* The caller hears first, for the base may be closed once its last operation has ended. */
static void end(struct hb_io *io, enum hb_io_status status) {
    struct base_channels *channels = base_channels_of(io->channel);
    struct base_channel *channel = channel_of(io);
    LIST_REMOVE(base_io_of(io), link);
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
    /* A file system may be unable to punch holes. The next try then writes zeros. */
    if (io->kind == HB_IO_UNMAP && status == HB_IO_FAILED)
        atomic_store(&base_of(io->device)->unmaps, false);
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
    case HB_IO_UNMAP:
    case HB_IO_ZERO:
        if (io->kind == HB_IO_UNMAP && atomic_load(&base->unmaps))
            return spdk_bdev_unmap(base->desc, channel, io->offset, io->len, completed, io);
        return spdk_bdev_write_zeroes(base->desc, channel, io->offset, io->len, completed, io);
    case HB_IO_FLUSH:
        return spdk_bdev_flush(base->desc, channel, 0, base->device.size, completed, io);
    }
    return -EINVAL;
}

static int take(struct taker *taker) {
    struct hb_io *io = io_of(taker);
    int code = start(io, base_of(io->device), taker->channel);
    if (code && code != -ENOMEM) hb_host_post(io->channel, end_badly, io);
    return code;
}

void hb_host_submit(struct hb_io *io) {
    struct base_channels *channels = base_channels_of(io->channel);
    struct base *base = base_of(io->device);
    *taker_of(io) = (struct taker){take, base->bdev, base_get_channel(channels, base), {0}};
    channel_of(io)->in_flight++;
    base_io_of(io)->is_to_abort = false;
    LIST_INSERT_HEAD(&channel_of(io)->ios, base_io_of(io), link);
    if (!taker_of(io)->channel)
        hb_host_post(io->channel, end_unsent, io);
    else if (io->kind == HB_IO_FLUSH && base->flush == BASE_FLUSH_UNSUPPORTED)
        hb_host_post(io->channel, end_well, io);
    else
        reserve_submit(&channels->reserve, taker_of(io));
}

/* The base may be closed while its channels are visited, so they find it by its index. */
struct abort_call {
    const struct base *base;
    int index;
    const struct hb_io *spared;
};

static void end_abort(struct base_channel *channel) {
    struct base_channels *channels = channel->owner;
    channel->aborts--;
    base_io_ended(channels, channel);
    spdk_put_io_channel(spdk_io_channel_from_ctx(channels));
}

/* Keeps both the base's channel and the set's until end_abort. */
static void begin_abort(struct base_channels *channels, struct base_channel *channel) {
    spdk_io_channel_ref(spdk_io_channel_from_ctx(channels));
    channel->aborts++;
    channel->in_flight++;
}

static void abort_ended(struct spdk_bdev_io *bdev_io, bool ok, void *channel) {
    (void)ok;
    spdk_bdev_free_io(bdev_io);
    end_abort(channel);
}

static struct hb_io *next_to_abort(struct base_channel *channel) {
    struct base_io *entry;
    LIST_FOREACH(entry, &channel->ios, link) {
        if (!entry->is_to_abort) continue;
        entry->is_to_abort = false;
        return io_of(entry);
    }
    return NULL;
}

/* An abort can end operations, and so change the list, before it returns. They are therefore marked
 * first. An abort that cannot be sent is left to the next call. */
static void abort_ios(struct base_channels *channels, struct base_channel *channel,
                      const struct hb_io *spared) {
    struct base_io *entry;
    LIST_FOREACH(entry, &channel->ios, link) {
        entry->is_to_abort = io_of(entry) != spared;
    }
    begin_abort(channels, channel);
    for (struct hb_io *io; (io = next_to_abort(channel));) {
        begin_abort(channels, channel);
        if (spdk_bdev_abort(channel->base->desc, channel->channel, io, abort_ended, channel))
            end_abort(channel);
    }
    end_abort(channel);
}

static void abort_on_channel(struct spdk_io_channel_iter *iter) {
    const struct abort_call *call = spdk_io_channel_iter_get_ctx(iter);
    struct base_channels *channels =
        spdk_io_channel_get_ctx(spdk_io_channel_iter_get_channel(iter));
    struct base_channel *channel = &channels->bases[call->index];
    if (channel->channel && channel->base == call->base && !channel->aborts &&
        !LIST_EMPTY(&channel->ios))
        abort_ios(channels, channel, call->spared);
    spdk_for_each_channel_continue(iter, 0);
}

static void aborts_sent(struct spdk_io_channel_iter *iter, int status) {
    (void)status;
    free(spdk_io_channel_iter_get_ctx(iter));
}

void hb_host_abort(struct hb_device *device, const struct hb_io *spared) {
    struct base *base = base_of(device);
    struct abort_call *call = malloc(sizeof *call);
    if (!call) return;
    *call = (struct abort_call){base, base->index, spared};
    spdk_for_each_channel(base->set, abort_on_channel, call, aborts_sent);
}

void hb_host_post(struct hb_channel *channel, hb_step *step, void *arg) {
    spdk_thread_send_msg(base_channels_of(channel)->thread, step, arg);
}

void hb_host_release(struct hb_device *device, hb_device_step *released, void *arg) {
    base_of(device)->released_arg = arg;
    base_of(device)->released = released;
    base_close(base_of(device));
}

/* Every read asks for the time twice, so the division is done only once. */
uint64_t hb_host_now(void) {
    static _Atomic double tick_length;
    double length = atomic_load(&tick_length);
    if (!length)
        atomic_store(&tick_length, length = (double)HB_SECOND / (double)spdk_get_ticks_hz());
    return 1 + (uint64_t)((double)spdk_get_ticks() * length);
}

uint32_t hb_host_crc32c(uint32_t crc, const void *bytes, size_t len) {
    return spdk_crc32c_update(bytes, len, crc);
}

void *hb_host_alloc(size_t size) { return spdk_dma_malloc(size, 4096, NULL); }

void hb_host_free(void *memory) { spdk_dma_free(memory); }

/* A UUID has a few fixed bits in each half, at different offsets, so the halves are folded. */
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
