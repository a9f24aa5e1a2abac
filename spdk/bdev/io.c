#include "io.h"

#include "vbdev.h"

int io_context_size(void) { return sizeof(struct hb_request); }

bool io_type_supported(void *ctx, enum spdk_bdev_io_type type) {
    (void)ctx;
    return type == SPDK_BDEV_IO_TYPE_READ || type == SPDK_BDEV_IO_TYPE_WRITE ||
           type == SPDK_BDEV_IO_TYPE_FLUSH;
}

static void request_done(struct hb_request *request, bool ok) {
    spdk_bdev_io_complete(spdk_bdev_io_from_ctx(request),
                          ok ? SPDK_BDEV_IO_STATUS_SUCCESS : SPDK_BDEV_IO_STATUS_FAILED);
}

/* The bdev layer has cut reads and writes at the stripes' boundaries. */
static void submit(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                   enum hb_request_kind kind) {
    struct vbdev_channel *own = spdk_io_channel_get_ctx(channel);
    struct hb_request *request = (struct hb_request *)bdev_io->driver_ctx;
    request->channel = &own->core;
    request->kind = kind;
    request->iov = bdev_io->u.bdev.iovs;
    request->iov_count = bdev_io->u.bdev.iovcnt;
    request->offset = bdev_io->u.bdev.offset_blocks * bdev_io->bdev->blocklen;
    request->len = (uint32_t)(bdev_io->u.bdev.num_blocks * bdev_io->bdev->blocklen);
    request->done = request_done;
    hb_request_submit(request);
}

static void read_buffer_ready(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                              bool ok) {
    if (ok)
        submit(channel, bdev_io, HB_READ);
    else
        spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
}

void io_submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io) {
    switch (bdev_io->type) {
    case SPDK_BDEV_IO_TYPE_READ:
        spdk_bdev_io_get_buf(bdev_io, read_buffer_ready,
                             bdev_io->u.bdev.num_blocks * bdev_io->bdev->blocklen);
        break;
    case SPDK_BDEV_IO_TYPE_WRITE: submit(channel, bdev_io, HB_WRITE); break;
    case SPDK_BDEV_IO_TYPE_FLUSH: submit(channel, bdev_io, HB_FLUSH); break;
    default: spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
    }
}
