#include "member/monitor.h"

/* Several checks fit into a lease, so that a slow one holds nothing up. */
#define INTERVAL (HB_LEASE / 4)
#define INTERVAL_AFTER_ERROR (HB_SECOND / 10)
/* How long a member may be unreadable before the array goes on without it. */
#define PATIENCE (3 * HB_SECOND)

void hb_monitor_confirm(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_check *check = &monitor->checks[slot];
    monitor->answering |= hb_one(slot);
    check->unreadable_since = 0;
    check->confirmed_at = hb_host_now();
    check->due = check->confirmed_at + INTERVAL;
}

hb_set hb_monitor_returned(struct hb_monitor *monitor) {
    return monitor->answering & atomic_load(&monitor->members->offline);
}

static hb_set unreadable(struct hb_monitor *monitor) {
    return atomic_load(&monitor->members->online) & ~monitor->answering;
}

hb_set hb_monitor_silent(struct hb_monitor *monitor) {
    hb_set silent = unreadable(monitor);
    HB_EACH(slot, atomic_load(&monitor->members->online)) {
        if (hb_host_now() > monitor->checks[slot].confirmed_at + 2 * HB_LEASE)
            silent |= hb_one(slot);
    }
    return silent;
}

/* One that has no superblock yet could not be told from another disk. */
static void set_offline(struct hb_monitor *monitor, uint32_t slot, const char *reason) {
    if (hb_metadata_identity(monitor->metadata, slot).least_generation)
        hb_members_set_offline(monitor->members, slot, reason);
    else
        hb_members_set_faulty(monitor->members, slot, reason);
}

static void check_failed(struct hb_monitor *monitor, uint32_t slot) {
    struct hb_check *check = &monitor->checks[slot];
    uint64_t now = hb_host_now();
    bool is_online = atomic_load(&monitor->members->online) & hb_one(slot);
    monitor->answering &= ~hb_one(slot);
    check->due = now + (is_online ? INTERVAL_AFTER_ERROR : INTERVAL);
    if (!is_online) return;

    hb_lease_doubt(&monitor->members->leases[slot]);
    if (!check->unreadable_since) check->unreadable_since = now;
    if (check->saw_another) {
        set_offline(monitor, slot, "it is another disk, or an old image of this one");
    } else if (now - check->unreadable_since >= PATIENCE) {
        /* All at once. If the array cannot do without them, none is then recorded as lost. */
        HB_EACH(other, unreadable(monitor)) {
            set_offline(monitor, other, "it does not answer");
        }
    }
}

static void copy_read(struct hb_io *io, enum hb_io_status status) {
    struct hb_check *check = (struct hb_check *)io;
    struct hb_monitor *monitor = check->monitor;
    uint32_t slot = check->identity.slot;
    bool is_right =
        status == HB_IO_DONE && (!check->identity.least_generation ||
                                 hb_superblock_shows(check->iov.iov_base, &check->identity));
    check->saw_another |= status == HB_IO_DONE && !is_right;
    if (!is_right && io->offset == 0 && monitor->members->attached & hb_one(slot)) {
        io->offset = HB_SUPERBLOCK_STRIDE;
        hb_host_submit(io);
        return;
    }

    monitor->checking &= ~hb_one(slot);
    if (is_right) {
        hb_monitor_confirm(monitor, slot);
        hb_lease_confirm(&monitor->members->leases[slot], check->doubts);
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
    uint32_t block = monitor->members->layout->block_size;
    uint32_t len = (hb_superblock_identity_len(slot) + block - 1) / block * block;
    check->iov = (struct iovec){monitor->buffers[slot], len};
    check->io = (struct hb_io){.channel = monitor->members->home,
                               .device = monitor->members->devices[slot],
                               .kind = HB_IO_READ,
                               .iov = &check->iov,
                               .iov_count = 1,
                               .len = len,
                               .ended = copy_read};
    hb_host_submit(&check->io);
}

bool hb_monitor_advance(struct hb_monitor *monitor) {
    struct hb_members *members = monitor->members;
    hb_set watched =
        (atomic_load(&members->online) | atomic_load(&members->offline)) & members->attached;
    uint64_t now = hb_host_now();
    HB_EACH(slot, watched & ~monitor->checking) {
        bool is_awaited = atomic_load(&members->leases[slot].held);
        bool is_due = now >= monitor->checks[slot].due;
        if (is_awaited ? is_due || monitor->answering & hb_one(slot)
                       : is_due && !monitor->members->stopping)
            start_check(monitor, slot);
    }
    return !monitor->checking;
}
