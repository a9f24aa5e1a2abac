#include "lifecycle/array.h"

#include <errno.h>

/* Does whatever the array's state calls for. Every change of that state schedules this. */
static void advance(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    bool settled = true, idle = !admin->done;
    atomic_store(&array->is_woken, false);

    if (array->running) {
        hb_members_release_dropped(&array->members);
        idle &= hb_recovery_advance(array);
        idle &= hb_probe_advance(&array->stripes);
        idle &= hb_scrub_advance(&array->scrub);
        idle &= hb_rebuild_advance(&array->rebuild);
        hb_shared_flush_advance(&array->stripes.shared_flush);
        idle &= hb_journal_advance(&array->stripes);
        bool is_torn =
            atomic_load(&array->stripes.resync_offset) < hb_array_layout(array)->stripe_count;
        struct hb_metadata_wanted wanted = {.clean = array->members.stopping && idle && !is_torn,
                                            .needs_scrub = is_torn,
                                            .is_replaying = array->recovery.is_running &&
                                                            array->recovery.wants_replay,
                                            .not_current = array->stripes.journal.lacks_entries};
        settled = hb_metadata_advance(&array->metadata, wanted);
        hb_retry_advance(&array->stripes);
        idle &= hb_monitor_advance(&array->monitor, array->members.stopping && idle && settled);
    }
    if (settled && admin->when_settled) {
        hb_step *step = admin->when_settled;
        admin->when_settled = NULL;
        step(array);
    }

    if (!atomic_load(&array->is_woken) && settled && idle && array->stopped) {
        hb_step *stopped = array->stopped;
        array->stopped = NULL;
        array->running = false;
        stopped(array->stopped_arg);
    }
}

/* At most one step is posted at a time. Many threads could otherwise fill the home queue faster
 * than it is emptied, as they do when every request fails at once. */
static void wake(void *arg) {
    struct hb_array *array = arg;
    if (array->members.stopping && !array->stopped) return;
    if (!atomic_exchange(&array->is_woken, true)) hb_host_post(array->members.home, advance, array);
}

/* Tells each layer where those below it are. */
static void connect_layers(struct hb_array *array, struct hb_channel *home) {
    array->members.layout = &array->first_layout;
    array->members.home = home;
    array->members.notify = wake;
    array->members.notify_arg = array;
    array->metadata.members = array->monitor.members = array->stripes.members = &array->members;
    array->monitor.metadata = array->stripes.metadata = &array->metadata;
    hb_sweep_init(&array->scrub, &array->stripes, array->stripe_buffers);
    hb_sweep_init(&array->rebuild, &array->stripes, array->stripe_buffers);
}

int hb_array_init(struct hb_array *array, struct hb_channel *home, uint32_t stripe_buffers,
                  bool verify, struct hb_error *error) {
    if (stripe_buffers < 1 || stripe_buffers > HB_MAX_STRIPE_BUFFERS)
        return hb_fail(error, -EINVAL, "stripe_buffers must be from 1 to %u",
                       HB_MAX_STRIPE_BUFFERS);
    _Static_assert(HB_ENTRY_HEADER == HB_SUPERBLOCK_SIZE, "all four lists have equal blocks");
    uint8_t **lists[] = {array->metadata.buffers, array->admin.buffers, array->monitor.buffers,
                         array->stripes.journal.buffers};
    uint8_t *memory = array->block_memory =
        hb_host_alloc((4 * HB_MAX_MEMBERS + 1) * HB_SUPERBLOCK_SIZE);
    if (!memory) return hb_fail(error, -ENOMEM, "out of memory");
    for (uint32_t i = 0; i < 4 * HB_MAX_MEMBERS; i++)
        lists[i / HB_MAX_MEMBERS][i % HB_MAX_MEMBERS] = memory + i * HB_SUPERBLOCK_SIZE;

    array->stripes.probes.iov.iov_base = memory + 4 * HB_MAX_MEMBERS * HB_SUPERBLOCK_SIZE;
    array->stripe_buffers = stripe_buffers;
    array->members.lease_time = HB_DEFAULT_LEASE;
    array->stripes.retries.timeout = HB_DEFAULT_IO_TIMEOUT;
    connect_layers(array, home);
    atomic_store(&array->stripes.verify, verify);
    array->metadata.fanout = (struct hb_fanout){
        .channel = home, .members = &array->members, .buffers = array->metadata.buffers};
    array->stripes.journal.fanout = (struct hb_fanout){
        .channel = home, .members = &array->members, .buffers = array->stripes.journal.buffers};
    array->admin.fanout = (struct hb_fanout){
        .channel = home, .devices = array->admin.devices, .buffers = array->admin.buffers};
    return 0;
}

int hb_array_set_times(struct hb_array *array, uint32_t lease_ms, uint32_t io_timeout_sec,
                       struct hb_error *error) {
    if (lease_ms < HB_SHORTEST_LEASE_MS || lease_ms > HB_LONGEST_LEASE_MS)
        return hb_fail(error, -EINVAL, "lease_ms must be from %u to %u", HB_SHORTEST_LEASE_MS,
                       HB_LONGEST_LEASE_MS);
    array->members.lease_time = lease_ms * HB_MILLISECOND;
    array->stripes.retries.timeout = io_timeout_sec * HB_SECOND;
    return 0;
}

void hb_array_fini(struct hb_array *array) {
    hb_dirty_log_fini(&array->members.dirty_log);
    hb_pool_fini(&array->stripes.pool);
    hb_replay_fini(&array->recovery.replay);
    hb_layout_fini(&array->first_layout);
    hb_host_free(array->block_memory);
}

void hb_array_tick(struct hb_array *array) {
    hb_admin_tick(array);
    if (!array->running) return;
    hb_monitor_tick(&array->monitor);
    hb_members_notify(&array->members);
}

void hb_array_removed(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(slot, array->members.attached) {
        if (array->members.devices[slot] == device)
            hb_members_remove(&array->members, slot, "removed");
    }
}

void hb_array_timed_out(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(slot, array->members.attached) {
        if (array->members.devices[slot] == device) hb_monitor_timed_out(&array->monitor, slot);
    }
}

void hb_array_stop(struct hb_array *array, hb_step *stopped, void *arg) {
    array->members.stopping = true;
    array->stopped = stopped;
    array->stopped_arg = arg;
    hb_members_notify(&array->members);
}
