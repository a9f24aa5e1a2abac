/* Where requests enter. A plain read of healthy members goes straight into the caller's memory,
 * with no lock and no stripe buffer. Any other request, and such a read if it fails, takes a
 * stripe head. */
#include "stripe/request.h"

#include <errno.h>
#include <stdlib.h>

#include "base/iov.h"
#include "stripe/read.h"
#include "stripe/stripes.h"
#include "stripe/write.h"

#define HB_DIRECT_READS 512u
#define HB_DIRECT_IOVS 16

/* A read from one member straight into the caller's memory. */
struct hb_direct_read {
    struct hb_member_io op;
    struct hb_request *request;
    struct hb_direct_read *next_free;
    struct iovec iov[HB_DIRECT_IOVS];
};

int hb_channel_prepare(struct hb_channel *channel) {
    channel->direct_reads = calloc(HB_DIRECT_READS, sizeof *channel->direct_reads);
    if (!channel->direct_reads ||
        hb_channel_set_layout(channel, hb_stripes_layout(channel->stripes)))
        return -ENOMEM;
    for (uint32_t i = 1; i < HB_DIRECT_READS; i++)
        channel->direct_reads[i - 1].next_free = &channel->direct_reads[i];
    channel->free_direct_reads = channel->direct_reads;
    return 0;
}

static void direct_read_done(struct hb_member_io *op, bool ok) {
    struct hb_direct_read *read = (struct hb_direct_read *)op;
    struct hb_request *request = read->request;
    struct hb_channel *channel = request->channel;
    read->next_free = channel->free_direct_reads;
    channel->free_direct_reads = read;

    request->failed |= !ok;
    if (--request->pending) return;
    /* With no lock, it may have read what a recovery or a salvage wrote meanwhile. */
    if (request->failed || request->recoveries != atomic_load(&channel->stripes->recoveries) ||
        hb_request_meets_bad_blocks(request))
        hb_stripe_start(request, hb_run_read);
    else
        request->done(request, true);
}

/* Fills in the channel's first free direct reads, one for each strip, and returns how many: or 0 if
 * the request cannot be read directly. */
static uint32_t prepare_direct_reads(struct hb_request *request) {
    struct hb_stripes *stripes = request->channel->stripes;
    const struct hb_layout *layout = hb_stripes_layout(stripes);
    hb_set valid = hb_members_valid(stripes->members, request->stripe);
    struct hb_direct_read *read = request->channel->free_direct_reads;
    uint32_t strip = request->start / layout->strip_size;
    uint32_t column = request->start % layout->strip_size;
    uint32_t count = 0;

    for (uint32_t done = 0; done < request->len; count++, column = 0, read = read->next_free) {
        uint32_t slot = hb_layout_data_slot(layout, request->stripe, strip + count);
        uint32_t len = layout->strip_size - column;
        if (len > request->len - done) len = request->len - done;
        if (!read || !(valid & hb_one(slot))) return 0;

        struct hb_io *io = &read->op.io;
        io->iov_count = hb_iov_slice(request->iov, request->iov_offset + done, len,
                                     layout->block_size, read->iov, HB_DIRECT_IOVS);
        if (!io->iov_count) return 0;
        io->iov = read->iov;
        io->channel = request->channel;
        io->kind = HB_IO_READ;
        io->offset = hb_layout_offset(layout, request->stripe) + column;
        io->len = len;
        read->op.members = stripes->members;
        read->op.slot = slot;
        read->op.is_counted = false; /* an error is counted when a stripe head reads again */
        read->op.done = direct_read_done;
        read->request = request;
        done += len;
    }
    return count;
}

static bool read_directly(struct hb_request *request) {
    struct hb_channel *channel = request->channel;
    request->recoveries = atomic_load(&channel->stripes->recoveries);
    if (atomic_load(&channel->stripes->verify) || request->recoveries % 2 ||
        hb_request_meets_bad_blocks(request) ||
        hb_stripes_may_be_torn(channel->stripes, request->stripe))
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

/* The size comes first, because it rises only after the layout has grown. */
static bool locate(struct hb_request *request) {
    struct hb_stripes *stripes = request->channel->stripes;
    if (request->offset >= atomic_load(&stripes->metadata->size)) return false;
    const struct hb_layout *layout = hb_stripes_layout(stripes);
    struct hb_location location = hb_layout_locate(layout, request->offset);
    request->stripe = location.stripe;
    request->start = location.start;
    return request->len <= location.room &&
           !((request->start | request->len) & (layout->block_size - 1));
}

static void start(struct hb_request *request) {
    hb_retry_note_start(request);
    if (request->kind == HB_FLUSH)
        hb_stripe_start(request, hb_run_flush);
    else if (request->kind != HB_READ)
        hb_stripe_start(request, hb_run_write);
    else if (!read_directly(request))
        hb_stripe_start(request, hb_run_read);
}

static void start_again(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        request->done(request, false);
    else
        start(request);
}

static void retry(struct hb_request *request) { hb_retry_hold(request, start_again); }

void hb_request_submit(struct hb_request *request) {
    request->retry = retry;
    request->deadline = 0;
    request->runs_alone = false;
    if (request->kind == HB_FLUSH || locate(request))
        start(request);
    else
        request->done(request, false);
}
