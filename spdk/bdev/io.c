#include "io.h"

#include "vbdev_state.h"

int io_context_size(void) { return sizeof(struct hb_request); }

bool io_type_supported(void *ctx, enum spdk_bdev_io_type type) {
    (void)ctx;
    return type == SPDK_BDEV_IO_TYPE_READ || type == SPDK_BDEV_IO_TYPE_WRITE ||
           type == SPDK_BDEV_IO_TYPE_UNMAP || type == SPDK_BDEV_IO_TYPE_WRITE_ZEROES ||
           type == SPDK_BDEV_IO_TYPE_FLUSH || type == SPDK_BDEV_IO_TYPE_RESET;
}

static void go_on_if_drained(struct vbdev_channel *channel) {
    struct spdk_io_channel_iter *reset = channel->reset;
    if (!reset || channel->in_flight) return;
    channel->reset = NULL;
    spdk_for_each_channel_continue(reset, 0);
}

static void drain_channel(struct spdk_io_channel_iter *iter) {
    struct vbdev_channel *channel = spdk_io_channel_get_ctx(spdk_io_channel_iter_get_channel(iter));
    channel->reset = iter;
    go_on_if_drained(channel);
}

static void channels_drained(struct spdk_io_channel_iter *iter, int status) {
    (void)status;
    spdk_bdev_io_complete(spdk_io_channel_iter_get_ctx(iter), SPDK_BDEV_IO_STATUS_SUCCESS);
}

static void complete(struct spdk_bdev_io *bdev_io, bool ok) {
    struct vbdev_channel *channel = spdk_io_channel_get_ctx(spdk_bdev_io_get_io_channel(bdev_io));
    channel->in_flight--;
    spdk_bdev_io_complete(bdev_io, ok ? SPDK_BDEV_IO_STATUS_SUCCESS : SPDK_BDEV_IO_STATUS_FAILED);
    go_on_if_drained(channel);
}

static void flush_done(struct hb_request *request, bool ok) {
    complete(spdk_bdev_io_from_ctx(request), ok);
}

/* The bdev layer cuts reads and writes where the first segment's stripes end. It does not cut them
 * in the others, and does not cut zeroing at all. Those go piece by piece. */
static void submit_next_piece(struct hb_request *request, bool ok) {
    struct spdk_bdev_io *bdev_io = spdk_bdev_io_from_ctx(request);
    uint64_t end =
        (bdev_io->u.bdev.offset_blocks + bdev_io->u.bdev.num_blocks) * bdev_io->bdev->blocklen;
    request->offset += request->len;
    request->iov_offset += request->len;
    if (!ok || request->offset == end) {
        complete(bdev_io, ok);
        return;
    }
    const struct hb_layout *layout = hb_stripes_layout(request->channel->stripes);
    uint32_t room = hb_layout_locate(layout, request->offset).room;
    request->len = (uint32_t)spdk_min(end - request->offset, room);
    hb_request_submit(request);
}

static void submit(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                   enum hb_request_kind kind) {
    struct vbdev_channel *own = spdk_io_channel_get_ctx(channel);
    struct hb_request *request = (struct hb_request *)bdev_io->driver_ctx;
    request->channel = &own->bases.core;
    request->kind = kind;
    request->offset = bdev_io->u.bdev.offset_blocks * bdev_io->bdev->blocklen;
    request->iov = bdev_io->u.bdev.iovs;
    request->iov_count = bdev_io->u.bdev.iovcnt;
    request->iov_offset = request->len = 0;
    own->in_flight++;
    if (kind == HB_FLUSH) {
        request->done = flush_done;
        hb_request_submit(request);
    } else {
        request->done = submit_next_piece;
        submit_next_piece(request, true);
    }
}

static void read_buffer_ready(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                              bool ok) {
    if (ok)
        submit(channel, bdev_io, HB_READ);
    else
        spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
}

void io_submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io) {
    struct vbdev *vbdev = bdev_io->bdev->ctxt;
    switch (bdev_io->type) {
    case SPDK_BDEV_IO_TYPE_READ:
        spdk_bdev_io_get_buf(bdev_io, read_buffer_ready,
                             bdev_io->u.bdev.num_blocks * bdev_io->bdev->blocklen);
        break;
    case SPDK_BDEV_IO_TYPE_WRITE: submit(channel, bdev_io, HB_WRITE); break;
    case SPDK_BDEV_IO_TYPE_UNMAP: submit(channel, bdev_io, HB_UNMAP); break;
    case SPDK_BDEV_IO_TYPE_WRITE_ZEROES: submit(channel, bdev_io, HB_ZERO); break;
    case SPDK_BDEV_IO_TYPE_FLUSH: submit(channel, bdev_io, HB_FLUSH); break;
    /* The bdev layer lets no I/O in meanwhile. Members are not reset: they may share a controller.
     */
    case SPDK_BDEV_IO_TYPE_RESET:
        spdk_for_each_channel(&vbdev->bases, drain_channel, bdev_io, channels_drained);
        break;
    default: spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
    }
}
