/* One protected device. Requests (request.h) may come from any channel; every call here is made on
 * the thread of the home channel unless it says otherwise. */
#ifndef HB_ARRAY_H
#define HB_ARRAY_H

#include "admin.h"
#include "channel.h"
#include "job.h"
#include "members.h"
#include "record.h"
#include "stats.h"
#include "sweep.h"

#define HB_DEFAULT_STRIPE_BUFFERS 32u
#define HB_MAX_STRIPE_BUFFERS 4096u

struct hb_shape {
    const hierec_group *groups;
    size_t group_count;
    uint64_t strip_size;
};

struct hb_array {
    struct hb_layout layout;
    struct hb_channel *home;
    uint32_t stripe_buffers;
    atomic_bool verify;      /* may be changed at any time */
    _Atomic uint64_t synced; /* stripes from here on may have been torn by an unclean stop */
    struct hb_members members;
    struct hb_jobs jobs;
    struct hb_stats stats;

    /* The home channel's. */
    bool running, stopping;
    bool failed; /* the current members do not determine the data */
    struct hb_record record;
    struct hb_admin admin;
    struct hb_sweep scrub, rebuild;
    uint8_t *superblock_memory;
    atomic_uint kicks; /* posted and not yet handled */
    hb_step *stopped;
    void *stopped_arg;
};

/* `array` begins as zeros. After success come create or assemble, stop, and fini, in that order,
 * even if the array does not start. */
int hb_array_init(struct hb_array *array, struct hb_channel *home, uint32_t stripe_buffers,
                  bool verify, struct hb_error *error);
void hb_array_fini(struct hb_array *array);

/* These three may call `done` before they return. The array releases the devices that it drops or
 * leaves out; the host closes the rest after the stop, and a replacement that was refused. */
void hb_array_create(struct hb_array *array, const struct hb_shape *shape,
                     struct hb_device *const *devices, size_t count, bool force,
                     hb_admin_done *done, void *arg);
void hb_array_assemble(struct hb_array *array, struct hb_device *const *devices, size_t count,
                       bool force, hb_admin_done *done, void *arg);
void hb_array_replace(struct hb_array *array, uint32_t place, struct hb_device *device, bool force,
                      hb_admin_done *done, void *arg);

int hb_array_start_scrub(struct hb_array *array, struct hb_error *error);
int hb_array_stop_scrub(struct hb_array *array, struct hb_error *error);

/* From the host: the device has gone away; hb_host_release has finished. */
void hb_array_removed(struct hb_array *array, const struct hb_device *device);
void hb_array_released(struct hb_array *array, const struct hb_device *device);

/* Call with no request in flight. Ends whatever the array is doing and records a clean stop. */
void hb_array_stop(struct hb_array *array, hb_step *stopped, void *arg);

/* For the other files of core/. */

/* Makes the home channel look at the array's state again. Any thread may call it. */
void hb_array_kick(struct hb_array *array);

/* Sets up the pools, once the layout is known. */
int hb_array_allocate(struct hb_array *array, struct hb_error *error);

/* Fails if the array has failed or is stopping. */
int hb_array_check_usable(const struct hb_array *array, struct hb_error *error);

static inline bool hb_array_may_be_torn(struct hb_array *array, uint64_t stripe) {
    return stripe >= atomic_load(&array->synced);
}

#endif
