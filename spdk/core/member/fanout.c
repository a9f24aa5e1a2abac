#include "member/fanout.h"

static void leg_done(struct hb_member_io *op, bool ok) {
    const struct hb_fanout_leg *leg = (struct hb_fanout_leg *)op;
    struct hb_fanout *fanout = leg->fanout;
    if (!ok)
        fanout->failed |= hb_one(op->slot);
    else if (fanout->current & hb_one(op->slot))
        hb_dirty_log_note_flush(&fanout->members->dirty_log, op->slot, fanout->flush_time);
    else if (fanout->rebuilding & hb_one(op->slot))
        hb_dirty_log_note_rebuilt(&fanout->members->dirty_log, op->slot, leg->rebuild_offset,
                                  fanout->flush_time);
    if (--fanout->pending == 0) fanout->then(fanout->arg);
}

/* Notes what the members hold, which the flush will make durable. */
static void begin_flush(struct hb_fanout *fanout) {
    struct hb_members *members = fanout->members;
    fanout->current = hb_members_current(members);
    fanout->flush_time = hb_dirty_log_tick(&members->dirty_log);
    if (fanout->channel == members->home) fanout->rebuilding = atomic_load(&members->rebuilding);
    HB_EACH(slot, fanout->rebuilding) {
        fanout->legs[slot].rebuild_offset = atomic_load(&members->rebuild_offset[slot]);
    }
}

static void device_io_ended(struct hb_io *io, enum hb_io_status status) {
    leg_done((struct hb_member_io *)io, status == HB_IO_DONE);
}

void hb_fanout_run_shifted(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind,
                           uint64_t offset, uint64_t len, hb_set shifted, uint64_t shift,
                           hb_step *then, void *arg) {
    fanout->failed = 0;
    fanout->pending = hb_count(set);
    fanout->then = then;
    fanout->arg = arg;
    fanout->current = fanout->rebuilding = 0;
    if (kind == HB_IO_FLUSH && !fanout->devices) begin_flush(fanout);
    if (!set) hb_host_post(fanout->channel, then, arg);

    HB_EACH(index, set) {
        struct hb_fanout_leg *leg = &fanout->legs[index];
        struct hb_io *io = &leg->op.io;
        leg->fanout = fanout;
        leg->iov = (struct iovec){fanout->buffers[index], len};
        leg->op.members = fanout->members;
        leg->op.slot = (uint32_t)index;
        leg->op.is_counted = true;
        leg->op.done = leg_done;
        io->channel = fanout->channel;
        io->kind = kind;
        io->iov = &leg->iov;
        io->iov_count = 1;
        io->offset = shifted & hb_one(index) ? offset + shift : offset;
        io->len = len;
        if (fanout->devices) {
            io->device = fanout->devices[index];
            io->ended = device_io_ended;
            hb_host_submit(io);
        } else {
            hb_member_io_submit(&leg->op);
        }
    }
}

void hb_fanout_run(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind, uint64_t offset,
                   uint64_t len, hb_step *then, void *arg) {
    hb_fanout_run_shifted(fanout, set, kind, offset, len, 0, 0, then, arg);
}
