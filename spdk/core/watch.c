#include "watch.h"

#include "state.h"

/* Several checks fit into a lease, so that a slow one holds nothing up. */
#define INTERVAL (HB_LEASE / 4)
#define INTERVAL_AFTER_ERROR (HB_SECOND / 10)
/* How long a member may be unreadable before the array goes on without it. */
#define PATIENCE (3 * HB_SECOND)

void hb_watch_vouch(struct hb_array *array, uint32_t place) {
    struct hb_check *check = &array->watch.checks[place];
    array->watch.answering |= hb_one(place);
    check->unreadable_since = 0;
    check->confirmed_at = hb_host_now();
    check->due = check->confirmed_at + INTERVAL;
}

hb_set hb_watch_returned(struct hb_array *array) {
    return array->watch.answering & atomic_load(&array->members.away);
}

static hb_set unreadable(struct hb_array *array) {
    return atomic_load(&array->members.live) & ~array->watch.answering;
}

hb_set hb_watch_silent(struct hb_array *array) {
    hb_set silent = unreadable(array);
    HB_EACH(place, atomic_load(&array->members.live)) {
        if (hb_host_now() > array->watch.checks[place].confirmed_at + 2 * HB_LEASE)
            silent |= hb_one(place);
    }
    return silent;
}

/* One that has no superblock yet could not be told from another disk. */
static void send_away(struct hb_array *array, uint32_t place, const char *reason) {
    if (hb_record_identity(array, place).least_generation)
        hb_members_send_away(array, place, reason);
    else
        hb_members_give_up(array, place, reason);
}

static void check_failed(struct hb_array *array, uint32_t place) {
    struct hb_check *check = &array->watch.checks[place];
    uint64_t now = hb_host_now();
    bool is_live = atomic_load(&array->members.live) & hb_one(place);
    array->watch.answering &= ~hb_one(place);
    check->due = now + (is_live ? INTERVAL_AFTER_ERROR : INTERVAL);
    if (!is_live) return;

    hb_link_doubt(&array->members.links[place]);
    if (!check->unreadable_since) check->unreadable_since = now;
    if (check->saw_another) {
        send_away(array, place, "it is another disk, or an old image of this one");
    } else if (now - check->unreadable_since >= PATIENCE) {
        /* All at once. If the array cannot do without them, none is then recorded as lost. */
        HB_EACH(other, unreadable(array)) {
            send_away(array, other, "it does not answer");
        }
    }
}

static void copy_read(struct hb_io *io, enum hb_io_status status) {
    struct hb_check *check = (struct hb_check *)io;
    struct hb_array *array = io->channel->array;
    uint32_t place = check->identity.place;
    bool is_right =
        status == HB_IO_DONE && (!check->identity.least_generation ||
                                 hb_superblock_shows(check->iov.iov_base, &check->identity));
    check->saw_another |= status == HB_IO_DONE && !is_right;
    if (!is_right && io->offset == 0 && array->members.held & hb_one(place)) {
        io->offset = HB_SUPERBLOCK_STRIDE;
        hb_host_submit(io);
        return;
    }

    array->watch.checking &= ~hb_one(place);
    if (is_right) {
        hb_watch_vouch(array, place);
        hb_link_confirm(&array->members.links[place], check->doubts);
    } else {
        check_failed(array, place);
    }
    hb_array_kick(array);
}

static void start_check(struct hb_array *array, uint32_t place) {
    struct hb_check *check = &array->watch.checks[place];
    array->watch.checking |= hb_one(place);
    check->identity = hb_record_identity(array, place);
    check->doubts = hb_link_doubts(&array->members.links[place]);
    check->saw_another = false;
    uint32_t block = array->layout.block_size;
    uint32_t len = (hb_superblock_identity_len(place) + block - 1) / block * block;
    check->iov = (struct iovec){array->watch.buffers[place], len};
    check->io = (struct hb_io){.channel = array->home,
                               .device = array->members.devices[place],
                               .kind = HB_IO_READ,
                               .iov = &check->iov,
                               .iov_count = 1,
                               .len = len,
                               .ended = copy_read};
    hb_host_submit(&check->io);
}

bool hb_watch_advance(struct hb_array *array) {
    struct hb_members *members = &array->members;
    struct hb_watch *watch = &array->watch;
    hb_set watched = (atomic_load(&members->live) | atomic_load(&members->away)) & members->held;
    uint64_t now = hb_host_now();
    HB_EACH(place, watched & ~watch->checking) {
        bool is_awaited = atomic_load(&members->links[place].held);
        bool is_due = now >= watch->checks[place].due;
        if (is_awaited ? is_due || watch->answering & hb_one(place) : is_due && !array->stopping)
            start_check(array, place);
    }
    return !watch->checking;
}
