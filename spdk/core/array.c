#include "array.h"

#include <errno.h>

int hb_array_init(struct hb_array *array, struct hb_channel *home, uint32_t stripe_buffers,
                  bool verify, struct hb_error *error) {
    if (stripe_buffers < 1 || stripe_buffers > HB_MAX_STRIPE_BUFFERS)
        return hb_fail(error, -EINVAL, "stripe_buffers must be from 1 to %u",
                       HB_MAX_STRIPE_BUFFERS);
    uint8_t *memory = hb_host_alloc(2 * HB_MAX_MEMBERS * HB_SUPERBLOCK_SIZE);
    if (!memory) return hb_fail(error, -ENOMEM, "out of memory");

    array->home = home;
    array->stripe_buffers = stripe_buffers;
    atomic_store(&array->verify, verify);
    array->superblock_memory = memory;

    struct hb_record *record = &array->record;
    struct hb_admin *admin = &array->admin;
    for (uint32_t i = 0; i < HB_MAX_MEMBERS; i++, memory += 2 * HB_SUPERBLOCK_SIZE) {
        record->buffers[i] = memory;
        admin->buffers[i] = memory + HB_SUPERBLOCK_SIZE;
    }
    record->fanout = (struct hb_fanout){.channel = home,
                                        .devices = array->members.devices,
                                        .buffers = record->buffers,
                                        .members = true};
    admin->fanout =
        (struct hb_fanout){.channel = home, .devices = admin->devices, .buffers = admin->buffers};
    return 0;
}

int hb_array_allocate(struct hb_array *array, struct hb_error *error) {
    const struct hb_layout *layout = &array->layout;
    if (hb_jobs_init(&array->jobs, layout, array->stripe_buffers) ||
        hb_channel_prepare(array->home))
        return hb_fail(error, -ENOMEM, "out of memory for %u stripe buffers of %u KiB",
                       array->stripe_buffers,
                       (layout->member_count + 1) * (layout->strip_size >> 10));
    return 0;
}

void hb_array_fini(struct hb_array *array) {
    hb_jobs_fini(&array->jobs);
    hb_layout_fini(&array->layout);
    hb_host_free(array->superblock_memory);
}

int hb_array_check_usable(const struct hb_array *array, struct hb_error *error) {
    if (array->failed)
        return hb_fail(error, -EIO,
                       "the array has lost too many members: bring them back, then delete it and "
                       "assemble it again");
    if (array->stopping) return hb_fail(error, -ESHUTDOWN, "the array is stopping");
    return 0;
}

/* Does whatever the array's state calls for. All that changes that state kicks the array. */
static void advance(void *arg) {
    struct hb_array *array = arg;
    struct hb_admin *admin = &array->admin;
    bool settled = true, idle = !admin->done;

    if (array->running) {
        hb_members_release_dropped(array);
        idle &= hb_sweeps_advance(array);
        bool synced = atomic_load(&array->synced) == array->layout.stripe_count;
        settled = hb_record_advance(array, array->stopping && idle && synced);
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

void hb_array_kick(struct hb_array *array) {
    if (array->stopping && !array->stopped) return;
    atomic_fetch_add(&array->kicks, 1);
    hb_host_post(array->home, advance, array);
}

void hb_array_stop(struct hb_array *array, hb_step *stopped, void *arg) {
    array->stopping = true;
    array->stopped = stopped;
    array->stopped_arg = arg;
    hb_array_kick(array);
}
