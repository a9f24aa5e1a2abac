#include "lifecycle/admin.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lifecycle/state.h"
#include "sweep/rebuild.h"

#define ZERO_CHUNK (1u << 20)
#define LEASES_FOR_A_READ 4
#define MOST_PROBES 4

static int take_devices(struct hb_admin *admin, struct hb_device *const *devices, size_t count) {
    if (count == 0) return hb_fail(&admin->error, -ENODEV, "too few members: none was found");
    if (count > HB_MAX_MEMBERS)
        return hb_fail(&admin->error, -EINVAL, "too many members: the limit is %d", HB_MAX_MEMBERS);
    for (admin->count = 0; admin->count < count; admin->count++) {
        struct hb_device *device = admin->devices[admin->count] = devices[admin->count];
        for (uint32_t earlier = 0; earlier < admin->count; earlier++)
            if (devices[earlier] == device)
                return hb_fail(&admin->error, -EINVAL, "member %s is repeated", device->name);
    }
    admin->labels = calloc(count, sizeof *admin->labels);
    return admin->labels ? 0 : hb_fail(&admin->error, -ENOMEM, "out of memory");
}

bool hb_admin_begin(struct hb_array *array, struct hb_device *const *devices, size_t count,
                    bool force, hb_admin_done *done, void *arg) {
    struct hb_admin *admin = &array->admin;
    if (admin->done) {
        struct hb_error error;
        hb_fail(&error, -EBUSY, HB_BUSY_TEXT);
        done(arg, &error);
        return false;
    }
    admin->done = done;
    admin->arg = arg;
    admin->force = force;
    admin->tries = 0;
    int code = take_devices(admin, devices, count);
    if (code) hb_admin_end(array, code);
    return !code;
}

void hb_admin_end(struct hb_array *array, int code) {
    struct hb_admin *admin = &array->admin;
    hb_admin_done *done = admin->done;
    free(admin->labels);
    hb_layout_free(admin->grown);
    admin->labels = NULL;
    admin->grown = NULL;
    admin->done = NULL;
    hb_members_notify(&array->members);
    done(admin->arg, code ? &admin->error : NULL);
}

/* A write is aborted after a lease, as a member's is, so that it is not sent to another disk. */
static void run_io(struct hb_array *array, enum hb_io_kind kind, uint64_t offset, uint64_t len,
                   hb_step *then) {
    struct hb_admin *admin = &array->admin;
    uint64_t leases = kind == HB_IO_ZERO   ? 1
                      : kind == HB_IO_READ ? LEASES_FOR_A_READ
                                           : HB_LEASES_FOR_AN_OPERATION;
    admin->io_started_at = hb_host_now();
    bool is_replacing = kind == HB_IO_ZERO && array->running;
    admin->io_deadline = (is_replacing ? admin->probed_at : admin->io_started_at) +
                         leases * array->members.lease_time;
    hb_fanout_run(&admin->fanout, hb_first(admin->count), kind, offset, len, then, array);
}

void hb_admin_tick(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (!admin->fanout.pending || hb_host_now() < admin->io_deadline) return;
    HB_EACH(index, hb_first(admin->count)) {
        hb_host_abort(admin->devices[index], NULL);
    }
}

static void probe_next_copy(struct hb_array *array);

static void copy_read(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    HB_EACH(index, hb_first(admin->count)) {
        struct hb_label *label = &admin->labels[index];
        struct hb_superblock found = {0};
        if (admin->fanout.failed & hb_one(index)) {
            label->unreadable = true;
            continue;
        }
        enum hb_superblock_status status = hb_superblock_decode(admin->buffers[index], &found);
        if (status > label->status || (status == HB_SUPERBLOCK_VALID && label->status == status &&
                                       hb_superblock_later(&found, &label->superblock))) {
            label->status = status;
            label->superblock = found;
            label->copy = (uint32_t)admin->cursor;
        }
    }
    admin->cursor++;
    probe_next_copy(array);
}

static void probe_next_copy(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    if (admin->cursor == HB_SUPERBLOCK_COPIES)
        admin->then(array);
    else
        run_io(array, HB_IO_READ, admin->cursor * HB_SUPERBLOCK_STRIDE, HB_SUPERBLOCK_SIZE,
               copy_read);
}

void hb_admin_probe(struct hb_array *array, hb_step *then) {
    array->admin.cursor = 0;
    array->admin.probed_at = hb_host_now();
    array->admin.then = then;
    probe_next_copy(array);
}

bool hb_admin_is_probe_fresh(const struct hb_array *array) {
    return hb_host_now() < array->admin.probed_at + array->members.lease_time;
}

void hb_admin_probe_again(struct hb_array *array, hb_step *then) {
    struct hb_admin *admin = &array->admin;
    if (++admin->tries < MOST_PROBES) {
        memset(admin->labels, 0, admin->count * sizeof *admin->labels);
        hb_admin_probe(array, then);
        return;
    }
    hb_admin_end(array, hb_fail(&admin->error, -ETIMEDOUT,
                                "%s or the array is too slow to answer: try again",
                                admin->count == 1 ? admin->devices[0]->name : "a new member"));
}

int hb_admin_check_count(struct hb_array *array, uint32_t count) {
    struct hb_admin *admin = &array->admin;
    if (admin->count == count) return 0;
    return hb_fail(&admin->error, -EINVAL, "too %s members: the %s takes %u, and %u were given",
                   admin->count < count ? "few" : "many", array->running ? "group" : "layout",
                   count, admin->count);
}

int hb_admin_check_unused(struct hb_array *array, uint32_t index) {
    struct hb_admin *admin = &array->admin;
    const char *name = admin->devices[index]->name;
    if (admin->force) return 0;
    if (admin->labels[index].status != HB_SUPERBLOCK_NONE)
        return hb_fail(&admin->error, -EEXIST,
                       "%s belongs to an existing array: give force to erase it", name);
    if (admin->labels[index].unreadable)
        return hb_fail(&admin->error, -EIO, "cannot read %s", name);
    return 0;
}

const struct hb_superblock *hb_admin_own_superblock(const struct hb_array *array, uint32_t index) {
    const struct hb_label *label = &array->admin.labels[index];
    const struct hb_superblock *sb = &label->superblock;
    bool is_ours = label->status == HB_SUPERBLOCK_VALID &&
                   memcmp(sb->uuid, array->metadata.superblock.uuid, sizeof sb->uuid) == 0;
    return is_ours ? sb : NULL;
}

/* After a swap behind a fabric, the device may be the disk that another slot is waiting for. */
int hb_admin_check_erasable(struct hb_array *array, uint32_t index, uint32_t slot) {
    struct hb_admin *admin = &array->admin;
    const struct hb_superblock *own = hb_admin_own_superblock(array, index);
    if (!own) return hb_admin_check_unused(array, index);
    hb_set needed = atomic_load(&array->members.online) | hb_members_may_return(&array->members);
    bool has_its_id = hb_disk_id(own->ids[own->slot]) ==
                      hb_metadata_identity(&array->metadata, own->slot).disk_id;
    if (admin->force || own->slot == slot || !(needed & hb_one(own->slot)) || !has_its_id) return 0;
    return hb_fail(&admin->error, -EEXIST, "%s holds member %u: give force to erase it",
                   admin->devices[index]->name, own->slot);
}

static bool zeroing_ended(struct hb_array *array) {
    struct hb_admin *admin = &array->admin;
    int code = hb_members_check_usable(&array->members, &admin->error);
    HB_EACH(index, admin->fanout.failed) {
        code = hb_fail(&admin->error, -EIO, "cannot write to %s", admin->devices[index]->name);
    }
    if (code) hb_admin_end(array, code);
    return code != 0;
}

static void zeros_flushed(void *arg) {
    struct hb_array *array = arg;
    if (!zeroing_ended(array)) array->admin.then(array);
}

static void zero_next_chunk(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    if (zeroing_ended(array)) return;

    uint64_t offset = admin->cursor, len = admin->end - offset;
    if (len > ZERO_CHUNK) len = ZERO_CHUNK;
    admin->cursor += len;
    if (len)
        run_io(array, HB_IO_ZERO, offset, len, zero_next_chunk);
    else
        run_io(array, HB_IO_FLUSH, 0, 0, zeros_flushed);
}

void hb_admin_zero(struct hb_array *array, uint64_t offset, uint64_t end, hb_step *then) {
    array->admin.cursor = offset;
    array->admin.end = end;
    array->admin.then = then;
    array->admin.fanout.failed = 0;
    zero_next_chunk(array);
}

void hb_admin_when_settled(struct hb_array *array, hb_step *then) {
    array->admin.when_settled = then;
    hb_members_notify(&array->members);
}

static void succeed(void *arg) { hb_admin_end(arg, 0); }

void hb_admin_end_when_settled(struct hb_array *array) { hb_admin_when_settled(array, succeed); }

int hb_admin_allocate(struct hb_array *array) {
    const struct hb_layout *layout = hb_layout_widest(&array->first_layout);
    const struct hb_superblock *sb = &array->metadata.superblock;
    hb_journal_init(&array->stripes.journal, sb->journal_size, sb->journal);
    if (hb_replay_init(&array->recovery.replay, &array->stripes.journal) ||
        hb_pool_init(&array->stripes.pool, layout, array->stripe_buffers,
                     array->stripes.probes.is_on) ||
        hb_channel_prepare(array->members.home) ||
        hb_dirty_log_init(&array->members.dirty_log, layout->stripe_count))
        return hb_fail(&array->admin.error, -ENOMEM,
                       "out of memory for %u stripe buffers of %u KiB", array->stripe_buffers,
                       (layout->member_count + 1) * (layout->strip_size >> 10));
    array->metadata.format = sb->format;
    atomic_store(&array->members.slots, layout->all);
    hb_bad_blocks_set(&array->metadata.bad_blocks, &sb->bad_blocks);
    return 0;
}

void hb_admin_attach(struct hb_array *array, uint32_t slot, struct hb_device *device,
                     uint64_t seen_at) {
    hb_members_attach(&array->members, slot, device);
    hb_monitor_confirm(&array->monitor, slot, seen_at);
}

void hb_admin_join(struct hb_array *array, uint32_t slot, struct hb_device *device,
                   uint64_t seen_at) {
    hb_admin_attach(array, slot, device, seen_at);
    hb_members_join(&array->members, slot, false);
}

void hb_admin_admit_new(struct hb_array *array, uint32_t slot, struct hb_device *device) {
    hb_admin_attach(array, slot, device, array->admin.probed_at);
    array->metadata.stored_generations[slot] = 0;
    hb_dirty_log_forget(&array->members.dirty_log, slot);
    hb_rebuild_admit(&array->rebuild, slot);
}

static void started(void *arg) {
    struct hb_array *array = arg;
    hb_admin_end(array, hb_members_check_usable(&array->members, &array->admin.error));
}

void hb_admin_start_array(struct hb_array *array) {
    struct hb_metadata *metadata = &array->metadata;
    metadata->known = atomic_load(&array->members.online);
    atomic_store(&metadata->trusted, metadata->superblock.current);
    atomic_store(&metadata->in_sync,
                 hb_superblock_in_sync(&metadata->superblock) & ~metadata->known);
    array->running = true;
    hb_recovery_start(array, started);
}
