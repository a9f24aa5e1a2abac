#include "member/monitor.h"

#define CHECKS_IN_A_LEASE 3
#define INTERVAL_AFTER_ERROR (HB_SECOND / 10)
/* A member with no unflushed writes may be silent for so many leases after its own has run out. */
#define LEASES_OF_PATIENCE 3
/* The rest after a write error doubles while the errors go on, as they do on a worn-out disk. */
#define FIRST_REST HB_SECOND
#define LONGEST_REST (64 * HB_SECOND)

static uint64_t patience(const struct hb_monitor *monitor) {
    return LEASES_OF_PATIENCE * monitor->members->lease_time;
}

/* Moves the deadlines on by the time for which the thread has not run. The leases stay as they are.
 */
static void discount_stall(struct hb_monitor *monitor) {
    uint64_t gap = hb_host_now() - monitor->last_ran_at;
    bool has_stalled = monitor->last_ran_at && gap > 2 * HB_TICK;
    monitor->last_ran_at += gap;
    HB_EACH(slot, has_stalled ? atomic_load(&monitor->members->slots) : 0) {
        struct hb_check *check = &monitor->checks[slot];
        check->in_contact_until += gap - HB_TICK;
        check->stalled_for += gap - HB_TICK;
        if (check->silent_since) check->silent_since += gap - HB_TICK;
    }
}

static bool is_overdue(const struct hb_monitor *monitor, uint32_t slot) {
    const struct hb_device *device = monitor->members->devices[slot];
    return device && !device->is_local && hb_host_now() >= monitor->checks[slot].in_contact_until;
}

static void confirm(struct hb_monitor *monitor, uint32_t slot, uint64_t time, uint32_t doubts) {
    struct hb_check *check = &monitor->checks[slot];
    monitor->answering |= hb_one(slot);
    if (monitor->members->devices[slot] && monitor->members->devices[slot]->is_local)
        time = hb_host_now();
    check->lease_end = time + monitor->members->lease_time;
    check->in_contact_until = check->lease_end + check->stalled_for;
    check->due = time + monitor->members->lease_time / CHECKS_IN_A_LEASE;
    if (hb_host_now() < check->in_contact_until) check->silent_since = 0;
    hb_lease_renew(&monitor->members->leases[slot], doubts, check->lease_end);
}

void hb_monitor_confirm(struct hb_monitor *monitor, uint32_t slot, uint64_t time) {
    discount_stall(monitor);
    monitor->checks[slot].silent_since = monitor->checks[slot].stalled_for = 0;
    confirm(monitor, slot, time, hb_lease_doubts(&monitor->members->leases[slot]));
}

/* A failed array has nothing to lose by trying a member again soon. */
static bool is_resting(struct hb_monitor *monitor, uint32_t slot) {
    const struct hb_check *check = &monitor->checks[slot];
    if (!(atomic_load(&monitor->members->write_failed) & hb_one(slot))) return false;
    uint64_t rest = monitor->members->failed ? FIRST_REST : check->rest;
    return !(monitor->resting & hb_one(slot)) || hb_host_now() < check->write_failed_at + rest;
}

static void start_rests(struct hb_monitor *monitor) {
    hb_set write_failed = atomic_load(&monitor->members->write_failed);
    HB_EACH(slot, write_failed & ~monitor->resting) {
        struct hb_check *check = &monitor->checks[slot];
        bool is_repeat = check->rest && hb_host_now() < check->write_failed_at + 2 * LONGEST_REST;
        check->rest = !is_repeat                   ? FIRST_REST
                      : check->rest < LONGEST_REST ? 2 * check->rest
                                                   : LONGEST_REST;
        check->write_failed_at = hb_host_now();
    }
    monitor->resting = write_failed;
}

/* A write from before the drop must have ended, or it could land on top of a later one. */
hb_set hb_monitor_returned(struct hb_monitor *monitor) {
    struct hb_members *members = monitor->members;
    hb_set returned = 0;
    HB_EACH(slot, atomic_load(&members->offline) & members->attached) {
        if (hb_lease_is_valid(&members->leases[slot]) && !hb_members_is_writing(members, slot) &&
            !is_resting(monitor, slot) &&
            hb_metadata_identity(monitor->metadata, slot).least_generation)
            returned |= hb_one(slot);
    }
    return returned;
}

hb_set hb_monitor_silent(struct hb_monitor *monitor) {
    hb_set silent = 0;
    HB_EACH(slot, atomic_load(&monitor->members->online)) {
        if (monitor->checks[slot].silent_since) silent |= hb_one(slot);
    }
    return silent;
}

/* A rebuilding member counts as unflushed, because a target may have written to it for us. */
static void contact_broken(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_members *members = monitor->members;
    struct hb_check *check = &monitor->checks[slot];
    if (!(atomic_load(&members->online) & hb_one(slot))) return;
    if (!check->silent_since) check->silent_since = hb_host_now();
    if (hb_members_has_unflushed(members, slot) || atomic_load(&members->rebuilding) & hb_one(slot))
        hb_members_set_offline(members, slot, "contact broke before its writes were flushed");
}

static void check_failed(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_members *members = monitor->members;
    struct hb_check *check = &monitor->checks[slot];
    bool is_online = atomic_load(&members->online) & hb_one(slot);
    monitor->answering &= ~hb_one(slot);
    check->due = hb_host_now() +
                 (is_online ? INTERVAL_AFTER_ERROR : members->lease_time / CHECKS_IN_A_LEASE);
    hb_lease_doubt(&members->leases[slot]);
    if (is_online && check->saw_another)
        hb_members_set_offline(members, slot, "it is another disk, or an old image of this one");
    else
        contact_broken(monitor, slot);
}

static void copy_read(struct hb_io *io, enum hb_io_status status) {
    struct hb_check *check = (struct hb_check *)io;
    struct hb_monitor *monitor = check->monitor;
    uint32_t slot = check->identity.slot;
    bool is_attached = monitor->members->attached & hb_one(slot);
    bool is_right =
        status == HB_IO_DONE && (!check->identity.least_generation ||
                                 hb_superblock_shows(check->iov.iov_base, &check->identity));
    check->saw_another |= status == HB_IO_DONE && !is_right;
    if (!is_right && status != HB_IO_INTERRUPTED && io->offset == check->first_offset &&
        is_attached) {
        io->offset ^= HB_SUPERBLOCK_STRIDE;
        hb_host_submit(io);
        return;
    }

    monitor->checking &= ~hb_one(slot);
    discount_stall(monitor);
    if (is_overdue(monitor, slot)) contact_broken(monitor, slot);
    if (is_right) {
        hb_metadata_note_good_copy(monitor->metadata, slot, io->offset);
        confirm(monitor, slot, check->started_at, check->doubts);
    } else {
        check_failed(monitor, slot);
    }
    hb_members_notify(monitor->members);
}

static void start_check(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_check *check = &monitor->checks[slot];
    monitor->checking |= hb_one(slot);
    check->monitor = monitor;
    check->identity = hb_metadata_identity(monitor->metadata, slot);
    check->doubts = hb_lease_doubts(&monitor->members->leases[slot]);
    check->saw_another = false;
    check->started_at = hb_host_now();
    check->stalled_for = 0;
    check->first_offset = hb_metadata_spared_copy(monitor->metadata, slot);

    check->iov = (struct iovec){monitor->buffers[slot], HB_SUPERBLOCK_SIZE};
    check->io = (struct hb_io){.channel = monitor->members->home,
                               .device = monitor->members->devices[slot],
                               .kind = HB_IO_READ,
                               .iov = &check->iov,
                               .iov_count = 1,
                               .offset = check->first_offset,
                               .len = HB_SUPERBLOCK_SIZE,
                               .ended = copy_read};
    hb_host_submit(&check->io);
}

/* After a stall of the thread every operation looks old, so only a repeated report counts. Checks
 * cannot show that such a member has recovered, so it is closed unless the array needs it. */
void hb_monitor_timed_out(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_members *members = monitor->members;
    struct hb_check *check = &monitor->checks[slot];
    if (hb_host_now() > check->timed_out_at + 2 * HB_SECOND) check->timed_out_at = hb_host_now();
    if (hb_host_now() < check->timed_out_at + HB_SECOND / 2 ||
        !(atomic_load(&members->online) & hb_one(slot)))
        return;
    if (hb_layout_survives(members->layout, hb_members_current(members) & ~hb_one(slot))) {
        hb_members_remove(members, slot, "an operation timed out");
    } else {
        atomic_fetch_or(&members->write_failed, hb_one(slot));
        hb_members_set_offline(members, slot, "an operation timed out");
    }
}

/* The check is spared for a while, because it is what ends the break. */
static void abort_io(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_members *members = monitor->members;
    const struct hb_check *check = &monitor->checks[slot];
    bool is_spared =
        members->attached & hb_one(slot) && hb_host_now() < check->started_at + patience(monitor);
    hb_host_abort(members->devices[slot], is_spared ? &check->io : NULL);
}

void hb_monitor_tick(struct hb_monitor *monitor) {
    struct hb_members *members = monitor->members;
    uint64_t now = hb_host_now();
    bool is_patience_over = false;
    discount_stall(monitor);
    HB_EACH(slot, atomic_load(&members->slots)) {
        const struct hb_check *check = &monitor->checks[slot];
        if (!members->devices[slot]) continue;
        if (is_overdue(monitor, slot)) contact_broken(monitor, slot);
        bool is_online = atomic_load(&members->online) & hb_one(slot);
        if (!is_online || (now >= check->lease_end && !members->devices[slot]->is_local))
            abort_io(monitor, slot);
        is_patience_over |=
            is_online && check->silent_since && now >= check->silent_since + patience(monitor);
    }
    /* The silent members go together. If the array cannot do without them, none is then recorded as
     * lost, and all can come back as they are. */
    HB_EACH(slot, is_patience_over ? hb_monitor_silent(monitor) : 0) {
        hb_members_set_offline(members, slot, "it does not answer");
    }
}

bool hb_monitor_advance(struct hb_monitor *monitor, bool winds_down) {
    struct hb_members *members = monitor->members;
    discount_stall(monitor);
    start_rests(monitor);
    HB_EACH(slot, atomic_load(&members->offline)) {
        if (!hb_metadata_identity(monitor->metadata, slot).least_generation)
            hb_members_set_faulty(members, slot, "it has no superblock to be known again by");
    }
    hb_set watched = atomic_load(&members->online);
    if (!members->stopping) watched |= atomic_load(&members->offline) & members->attached;
    HB_EACH(slot, winds_down ? 0 : watched & ~monitor->checking) {
        bool is_awaited =
            atomic_load(&members->leases[slot].held) && monitor->answering & hb_one(slot);
        if (is_awaited || hb_host_now() >= monitor->checks[slot].due) start_check(monitor, slot);
    }
    return !monitor->checking;
}
