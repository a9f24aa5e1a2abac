/* Where requests enter. A plain read of healthy members goes straight into the caller's memory,
 * with no lock and no stripe buffer. All else, and such a read if it fails, becomes a job. */
#include "request.h"

#include "iov.h"
#include "state.h"
#include "transfer.h"

static void direct_read_done(struct hb_member_io *op, bool ok) {
    struct hb_direct_read *read = (struct hb_direct_read *)op;
    struct hb_request *request = read->request;
    struct hb_channel *channel = request->channel;
    read->next_free = channel->free_direct_reads;
    channel->free_direct_reads = read;

    request->failed |= !ok;
    if (--request->pending) return;
    /* With no lock, it may have read what a recovery or a salvage wrote meanwhile. */
    if (request->failed || request->recoveries != atomic_load(&channel->array->recoveries) ||
        hb_bad_blocks_meet(request))
        hb_job_start(request, hb_run_read);
    else
        request->done(request, true);
}

/* Fills in the channel's first free records, one for each strip, and returns how many: or 0 if
 * the request cannot be read directly. */
static uint32_t prepare_direct_reads(struct hb_request *request) {
    struct hb_array *array = request->channel->array;
    const struct hb_layout *layout = &array->layout;
    hb_set valid = hb_members_valid(array, request->stripe);
    struct hb_direct_read *read = request->channel->free_direct_reads;
    uint32_t strip = request->start / layout->strip_size;
    uint32_t column = request->start % layout->strip_size;
    uint32_t count = 0;

    for (uint32_t done = 0; done < request->len; count++, column = 0, read = read->next_free) {
        uint32_t place = layout->data_place[strip + count];
        uint32_t len = layout->strip_size - column;
        if (len > request->len - done) len = request->len - done;
        if (!read || !(valid & hb_one(place))) return 0;

        struct hb_io *io = &read->op.io;
        io->iov_count =
            hb_iov_slice(request->iov, done, len, layout->block_size, read->iov, HB_DIRECT_IOVS);
        if (!io->iov_count) return 0;
        io->iov = read->iov;
        io->channel = request->channel;
        io->kind = HB_IO_READ;
        io->offset = hb_layout_offset(layout, request->stripe) + column;
        io->len = len;
        read->op.place = place;
        read->op.is_counted = false; /* the job that follows meets the same error */
        read->op.done = direct_read_done;
        read->request = request;
        done += len;
    }
    return count;
}

static bool read_directly(struct hb_request *request) {
    struct hb_channel *channel = request->channel;
    request->recoveries = atomic_load(&channel->array->recoveries);
    if (atomic_load(&channel->array->verify) || request->recoveries % 2 ||
        hb_bad_blocks_meet(request) || hb_array_may_be_torn(channel->array, request->stripe))
        return false;

    uint32_t count = prepare_direct_reads(request);
    request->pending = count;
    request->failed = false;
    for (uint32_t i = 0; i < count; i++) {
        struct hb_direct_read *read = channel->free_direct_reads;
        channel->free_direct_reads = read->next_free;
        hb_member_io_submit(&read->op);
    }
    return count > 0;
}

static bool locate(struct hb_request *request) {
    const struct hb_layout *layout = &request->channel->array->layout;
    request->stripe = request->offset / layout->stripe_size;
    request->start = (uint32_t)(request->offset % layout->stripe_size);
    return request->stripe < layout->stripe_count &&
           request->len <= layout->stripe_size - request->start &&
           !((request->start | request->len) & (layout->block_size - 1));
}

void hb_request_submit(struct hb_request *request) {
    if (request->kind == HB_FLUSH)
        hb_job_start(request, hb_run_flush);
    else if (!locate(request))
        request->done(request, false);
    else if (request->kind != HB_READ)
        hb_job_start(request, hb_run_write);
    else if (!read_directly(request))
        hb_job_start(request, hb_run_read);
}
