#include "wrap_io.h"

#include "capsule.h"
#include "wrap.h"

union context {
    struct passage {
        struct hb_io io;
        struct hb_claim claim;
    } passage;
    struct {
        struct hb_call call;
        struct iovec iov;
    };
};

int wrap_io_context_size(void) { return sizeof(union context); }

bool wrap_io_type_supported(void *ctx, enum spdk_bdev_io_type type) {
    struct wrapper *wrapper = ctx;
    if (type == SPDK_BDEV_IO_TYPE_FLUSH) return wrapper->base->flush != BASE_FLUSH_UNSUPPORTED;
    return type == SPDK_BDEV_IO_TYPE_READ || type == SPDK_BDEV_IO_TYPE_WRITE ||
           type == SPDK_BDEV_IO_TYPE_WRITE_ZEROES || type == SPDK_BDEV_IO_TYPE_UNMAP ||
           type == SPDK_BDEV_IO_TYPE_NVME_IO;
}

static void passed(struct hb_io *io, enum hb_io_status status) {
    static const enum spdk_bdev_io_status statuses[] = {[HB_IO_DONE] = SPDK_BDEV_IO_STATUS_SUCCESS,
                                                        [HB_IO_FAILED] = SPDK_BDEV_IO_STATUS_FAILED,
                                                        [HB_IO_INTERRUPTED] =
                                                            SPDK_BDEV_IO_STATUS_ABORTED};
    struct spdk_bdev_io *bdev_io = spdk_bdev_io_from_ctx(io);
    struct wrapper *wrapper = bdev_io->bdev->ctxt;
    if (hb_io_is_write(io->kind))
        hb_target_after_write(&wrapper->group->target, &((struct passage *)io)->claim);
    spdk_bdev_io_complete(bdev_io, statuses[status]);
}

static void write_admitted(void *claim) {
    hb_host_submit(&SPDK_CONTAINEROF(claim, struct passage, claim)->io);
}

static void pass(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                 enum hb_io_kind kind) {
    struct wrap_channel *own = spdk_io_channel_get_ctx(channel);
    struct wrapper *wrapper = bdev_io->bdev->ctxt;
    struct passage *passage = (struct passage *)bdev_io->driver_ctx;
    struct hb_io *io = &passage->io;
    *io = (struct hb_io){.channel = &own->bases.core,
                         .device = &wrapper->base->device,
                         .kind = kind,
                         .iov = bdev_io->u.bdev.iovs,
                         .iov_count = bdev_io->u.bdev.iovcnt,
                         .offset = bdev_io->u.bdev.offset_blocks * bdev_io->bdev->blocklen,
                         .len = bdev_io->u.bdev.num_blocks * bdev_io->bdev->blocklen,
                         .ended = passed};
    passage->claim =
        (struct hb_claim){io->offset, io->offset + io->len, io->channel, write_admitted, NULL};
    if (hb_io_is_write(io->kind))
        hb_target_before_write(&wrapper->group->target, &passage->claim);
    else
        hb_host_submit(io);
}

static void read_buffer_ready(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io,
                              bool ok) {
    if (ok)
        pass(channel, bdev_io, HB_IO_READ);
    else
        spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
}

static void served(struct hb_call *call, enum hb_verdict verdict) {
    struct spdk_bdev_io *bdev_io = spdk_bdev_io_from_ctx(call);
    if (verdict >= HB_VERDICT_MALFORMED)
        spdk_bdev_io_complete_nvme_status(bdev_io, 0, SPDK_NVME_SCT_VENDOR_SPECIFIC, (int)verdict);
    else
        spdk_bdev_io_complete_nvme_status(bdev_io, call->capsule.result, SPDK_NVME_SCT_GENERIC,
                                          verdict == HB_VERDICT_DONE ? SPDK_NVME_SC_SUCCESS
                                                                     : SPDK_NVME_SC_INVALID_OPCODE);
}

static void serve(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io) {
    struct wrap_channel *own = spdk_io_channel_get_ctx(channel);
    struct wrapper *wrapper = bdev_io->bdev->ctxt;
    union context *context = (union context *)bdev_io->driver_ctx;
    struct hb_call *call = &context->call;
    capsule_from_nvme(&call->capsule, &bdev_io->u.nvme_passthru.cmd);
    call->index = (uint32_t)wrapper->base->index;
    call->data_len = bdev_io->u.nvme_passthru.nbytes;
    call->done = served;
    context->iov = (struct iovec){bdev_io->u.nvme_passthru.buf, call->data_len};
    call->iov =
        bdev_io->type == SPDK_BDEV_IO_TYPE_NVME_IO ? &context->iov : bdev_io->u.nvme_passthru.iovs;
    hb_serve(&own->server, call);
}

void wrap_io_submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io) {
    switch (bdev_io->type) {
    case SPDK_BDEV_IO_TYPE_READ:
        spdk_bdev_io_get_buf(bdev_io, read_buffer_ready,
                             bdev_io->u.bdev.num_blocks * bdev_io->bdev->blocklen);
        break;
    case SPDK_BDEV_IO_TYPE_WRITE: pass(channel, bdev_io, HB_IO_WRITE); break;
    case SPDK_BDEV_IO_TYPE_WRITE_ZEROES: pass(channel, bdev_io, HB_IO_ZERO); break;
    case SPDK_BDEV_IO_TYPE_UNMAP: pass(channel, bdev_io, HB_IO_UNMAP); break;
    case SPDK_BDEV_IO_TYPE_FLUSH: pass(channel, bdev_io, HB_IO_FLUSH); break;
    case SPDK_BDEV_IO_TYPE_NVME_IO:
    case SPDK_BDEV_IO_TYPE_NVME_IOV_MD: serve(channel, bdev_io); break;
    default: spdk_bdev_io_complete(bdev_io, SPDK_BDEV_IO_STATUS_FAILED);
    }
}
