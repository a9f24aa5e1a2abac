#include "fanout.h"

#include "array.h"

static void leg_done(struct hb_io *io, bool ok) {
    struct hb_fanout_leg *leg = (struct hb_fanout_leg *)io;
    struct hb_fanout *fanout = leg->fanout;
    uint32_t index = (uint32_t)(leg - fanout->legs);

    if (!ok) {
        fanout->failed |= hb_one(index);
        /* Now and not when all legs are done: by then the place may have a new member. */
        if (fanout->members) hb_members_io_failed(io->channel->array, index, io->kind);
    }
    if (--fanout->pending == 0) fanout->then(fanout->arg);
}

void hb_fanout_run_shifted(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind,
                           uint64_t offset, uint64_t len, hb_set shifted, uint64_t shift,
                           hb_step *then, void *arg) {
    fanout->failed = 0;
    fanout->pending = hb_count(set);
    fanout->then = then;
    fanout->arg = arg;
    if (!set) hb_host_post(fanout->channel, then, arg);

    HB_EACH(index, set) {
        struct hb_fanout_leg *leg = &fanout->legs[index];
        leg->fanout = fanout;
        leg->iov = (struct iovec){fanout->buffers[index], len};
        leg->io = (struct hb_io){
            .channel = fanout->channel,
            .device = fanout->devices[index],
            .kind = kind,
            .iov = &leg->iov,
            .iov_count = 1,
            .offset = shifted & hb_one(index) ? offset + shift : offset,
            .len = len,
            .done = leg_done,
        };
        hb_host_submit(&leg->io);
    }
}

void hb_fanout_run(struct hb_fanout *fanout, hb_set set, enum hb_io_kind kind, uint64_t offset,
                   uint64_t len, hb_step *then, void *arg) {
    hb_fanout_run_shifted(fanout, set, kind, offset, len, 0, 0, then, arg);
}
