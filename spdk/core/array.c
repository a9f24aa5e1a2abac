#include "array.h"

#include <errno.h>

/* All that changes the array's state kicks it. */
static void advance(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    bool settled = true, idle = !admin->done;

    if (array->running) {
        hb_members_release_dropped(array);
        idle &= hb_recovery_advance(array);
        idle &= hb_probe_advance(array);
        idle &= hb_scrub_advance(array);
        idle &= hb_rebuild_advance(array);
        idle &= hb_journal_advance(array);
        bool synced = atomic_load(&array->synced) == array->layout.stripe_count;
        settled = hb_record_advance(array, array->stopping && idle && synced);
        idle &= hb_watch_advance(array);
    }
    if (settled && admin->when_settled) {
        hb_step *step = admin->when_settled;
        admin->when_settled = NULL;
        step(array);
    }

    bool last_kick = atomic_fetch_sub(&array->kicks, 1) == 1;
    if (last_kick && settled && idle && array->stopped) {
        hb_step *stopped = array->stopped;
        array->stopped = NULL;
        array->running = false;
        stopped(array->stopped_arg);
    }
}

int hb_array_init(struct hb_array *array, struct hb_channel *home, uint32_t stripe_buffers,
                  bool verify, struct hb_error *error) {
    if (stripe_buffers < 1 || stripe_buffers > HB_MAX_STRIPE_BUFFERS)
        return hb_fail(error, -EINVAL, "stripe_buffers must be from 1 to %u",
                       HB_MAX_STRIPE_BUFFERS);
    _Static_assert(HB_ENTRY_HEADER == HB_SUPERBLOCK_SIZE, "all four lists have equal blocks");
    uint8_t **lists[] = {array->record.buffers, array->admin.buffers, array->watch.buffers,
                         array->journal.buffers};
    uint8_t *memory = array->block_memory =
        hb_host_alloc((4 * HB_MAX_MEMBERS + 1) * HB_SUPERBLOCK_SIZE);
    if (!memory) return hb_fail(error, -ENOMEM, "out of memory");
    for (uint32_t i = 0; i < 4 * HB_MAX_MEMBERS; i++)
        lists[i / HB_MAX_MEMBERS][i % HB_MAX_MEMBERS] = memory + i * HB_SUPERBLOCK_SIZE;

    array->probes.iov.iov_base = memory + 4 * HB_MAX_MEMBERS * HB_SUPERBLOCK_SIZE;
    array->home = home;
    array->advance = advance;
    array->stripe_buffers = stripe_buffers;
    atomic_store(&array->verify, verify);
    array->record.fanout = (struct hb_fanout){.channel = home, .buffers = array->record.buffers};
    array->journal.fanout = (struct hb_fanout){.channel = home, .buffers = array->journal.buffers};
    array->admin.fanout = (struct hb_fanout){
        .channel = home, .strangers = array->admin.devices, .buffers = array->admin.buffers};
    return 0;
}

void hb_array_fini(struct hb_array *array) {
    hb_history_fini(&array->history);
    hb_jobs_fini(&array->jobs);
    hb_layout_fini(&array->layout);
    hb_host_free(array->block_memory);
}

void hb_array_tick(struct hb_array *array) {
    if (array->running) hb_array_kick(array);
}

void hb_array_removed(struct hb_array *array, const struct hb_device *device) {
    HB_EACH(place, array->members.held) {
        if (array->members.devices[place] == device) hb_members_let_go(array, place, "removed");
    }
}

void hb_array_stop(struct hb_array *array, hb_step *stopped, void *arg) {
    array->stopping = true;
    array->stopped = stopped;
    array->stopped_arg = arg;
    hb_array_kick(array);
}
