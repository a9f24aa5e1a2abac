#include "member_io.h"

#include "state.h"

/* How often an operation is tried again. Each try follows a check that found the member well. */
enum { RETRIES_AFTER_FAILURE = 2, RETRIES_AFTER_INTERRUPTION = 16 };

static struct hb_members *members_of(const struct hb_member_io *op) {
    return &op->io.channel->array->members;
}

static struct hb_link *link_of(const struct hb_member_io *op) {
    return &members_of(op)->links[op->place];
}

static bool is_dropped(const struct hb_member_io *op) {
    return !(atomic_load(&members_of(op)->live) & hb_one(op->place)) ||
           op->term != atomic_load(&link_of(op)->term);
}

static void fail(void *arg) {
    struct hb_member_io *op = arg;
    op->done(op, false);
}

static void resume(void *held);

static void proceed(struct hb_member_io *op) {
    if (is_dropped(op)) {
        hb_host_post(op->io.channel, fail, op);
    } else if (!hb_link_is_leased(link_of(op))) {
        struct hb_array *array = op->io.channel->array;
        op->held = (struct hb_held){.channel = op->io.channel, .resume = resume};
        hb_link_hold(link_of(op), op->term, &op->held);
        hb_array_kick(array);
    } else if (op->has_succeeded) {
        op->done(op, true);
    } else {
        op->io.device = members_of(op)->devices[op->place];
        hb_host_submit(&op->io);
    }
}

static void resume(void *held) {
    proceed((struct hb_member_io *)((char *)held - offsetof(struct hb_member_io, held)));
}

/* Returns whether to try again. */
static bool note_error(struct hb_member_io *op, enum hb_io_status status) {
    struct hb_member_stats *stats = &op->io.channel->array->stats.members[op->place];
    hb_link_doubt(link_of(op));
    if (op->io.kind == HB_IO_COMMAND) return false; /* the host does the work instead */
    if (status == HB_IO_INTERRUPTED) return op->interruptions++ < RETRIES_AFTER_INTERRUPTION;
    if (op->is_counted && !op->failures)
        hb_tally(op->io.kind == HB_IO_READ ? &stats->read_errors : &stats->write_errors);
    return op->failures++ < RETRIES_AFTER_FAILURE;
}

static void ended(struct hb_io *io, enum hb_io_status status) {
    struct hb_member_io *op = (struct hb_member_io *)io;
    op->has_succeeded = status == HB_IO_DONE;
    if (op->has_succeeded || is_dropped(op) || note_error(op, status)) {
        proceed(op);
        return;
    }
    if (io->kind != HB_IO_READ && io->kind != HB_IO_COMMAND)
        hb_members_give_up(io->channel->array, op->place,
                           io->kind == HB_IO_FLUSH ? "a flush failed" : "a write failed");
    op->done(op, false);
}

/* The member may have been dropped and have come back since the caller found it valid. */
static bool would_read_stale_bytes(const struct hb_member_io *op) {
    struct hb_array *array = op->io.channel->array;
    const struct hb_layout *layout = &array->layout;
    if (op->io.kind != HB_IO_READ || !(atomic_load(&array->members.partial) & hb_one(op->place)) ||
        op->io.offset < layout->data_offset)
        return false;
    uint64_t stripe = (op->io.offset - layout->data_offset) / layout->strip_size;
    return !(hb_members_readable(array, stripe) & hb_one(op->place));
}

void hb_member_io_submit(struct hb_member_io *op) {
    op->io.ended = ended;
    op->has_succeeded = false;
    op->failures = op->interruptions = 0;
    op->term = atomic_load(&link_of(op)->term);
    if (is_dropped(op) || would_read_stale_bytes(op))
        hb_host_post(op->io.channel, fail, op);
    else
        proceed(op);
}
