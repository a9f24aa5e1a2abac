#include "member/member_io.h"

/* How often an operation is tried again. Each try follows a check that found the member well. */
enum { RETRIES_AFTER_FAILURE = 2, RETRIES_AFTER_INTERRUPTION = 16 };

static struct hb_lease *lease_of(const struct hb_member_io *op) {
    return &op->members->leases[op->slot];
}

static bool is_dropped(const struct hb_member_io *op) {
    return !(atomic_load(&op->members->online) & hb_one(op->slot)) ||
           op->term != atomic_load(&lease_of(op)->term);
}

static bool is_outdated(const struct hb_member_io *op) {
    return op->io.kind == HB_IO_COMMAND && op->member_changes != atomic_load(&op->members->changes);
}

static void fail(void *arg) {
    struct hb_member_io *op = arg;
    op->done(op, false);
}

static bool is_write(const struct hb_member_io *op) { return hb_io_is_write(op->io.kind); }

static void give_up(struct hb_member_io *op) {
    if (is_write(op) || op->io.kind == HB_IO_FLUSH) {
        atomic_fetch_or(&op->members->write_failed, hb_one(op->slot));
        hb_members_set_offline(op->members, op->slot,
                               is_write(op) ? "a write failed" : "a flush failed");
    }
    op->done(op, false);
}

static void succeed(struct hb_member_io *op) {
    if (op->io.kind == HB_IO_FLUSH)
        hb_raise(&op->members->writes[op->slot].flushed, op->writes_covered);
    op->done(op, true);
}

static void send(struct hb_member_io *op) {
    struct hb_write_counts *writes = &op->members->writes[op->slot];
    if (is_write(op)) atomic_fetch_add(&writes->begun, 1);
    if (op->io.kind == HB_IO_FLUSH) op->writes_covered = atomic_load(&writes->ended);
    op->io.device = op->members->devices[op->slot];
    hb_host_submit(&op->io);
}

static void resume(void *held);

static void proceed(struct hb_member_io *op) {
    if (is_dropped(op) || is_outdated(op)) {
        hb_host_post(op->io.channel, fail, op);
    } else if (!hb_lease_is_valid(lease_of(op))) {
        struct hb_members *members = op->members;
        op->held = (struct hb_lease_waiter){.channel = op->io.channel, .resume = resume};
        hb_lease_hold(lease_of(op), op->term, &op->held);
        hb_members_notify(members);
    } else if (op->has_succeeded) {
        succeed(op);
    } else if (op->is_final) {
        give_up(op);
    } else {
        send(op);
    }
}

static void resume(void *held) {
    proceed((struct hb_member_io *)((char *)held - offsetof(struct hb_member_io, held)));
}

/* Returns whether to try again. */
static bool note_error(struct hb_member_io *op, enum hb_io_status status) {
    struct hb_member_stats *stats = &op->members->stats.members[op->slot];
    hb_lease_doubt(lease_of(op));
    if (op->io.kind == HB_IO_COMMAND) return false; /* the host does the work instead */
    if (status == HB_IO_INTERRUPTED) return op->interruptions++ < RETRIES_AFTER_INTERRUPTION;
    if (op->is_counted && !op->failures)
        hb_increment(op->io.kind == HB_IO_READ ? &stats->read_errors : &stats->write_errors);
    /* A device may discard the writes that it failed to flush, and then accept a second flush. The
     * member is dropped only after its next check, which tells a write error from a broken path. */
    op->is_final = op->io.kind == HB_IO_FLUSH && hb_members_has_unflushed(op->members, op->slot);
    return op->failures++ < RETRIES_AFTER_FAILURE;
}

static void ended(struct hb_io *io, enum hb_io_status status) {
    struct hb_member_io *op = (struct hb_member_io *)io;
    op->has_succeeded = status == HB_IO_DONE;
    if (is_write(op)) atomic_fetch_add(&op->members->writes[op->slot].ended, 1);
    if (op->has_succeeded || is_dropped(op) || note_error(op, status))
        proceed(op);
    else
        give_up(op);
}

/* The member may have been dropped and have come back since the caller found it valid. */
static bool would_read_stale_bytes(const struct hb_member_io *op) {
    struct hb_members *members = op->members;
    const struct hb_layout *layout = members->layout;
    if (op->io.kind != HB_IO_READ || !(atomic_load(&members->rebuilding) & hb_one(op->slot)) ||
        op->io.offset < layout->data_offset)
        return false;
    uint64_t stripe = (op->io.offset - layout->data_offset) / layout->strip_size;
    return !(hb_members_readable(members, stripe) & hb_one(op->slot));
}

void hb_member_io_submit(struct hb_member_io *op) {
    op->io.ended = ended;
    op->has_succeeded = op->is_final = false;
    op->failures = op->interruptions = 0;
    op->term = atomic_load(&lease_of(op)->term);
    if (is_dropped(op) || would_read_stale_bytes(op))
        hb_host_post(op->io.channel, fail, op);
    else
        proceed(op);
}
