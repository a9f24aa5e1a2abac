/* One protected device. Requests (request.h) may come from any channel; every call here is made on
 * the thread of the home channel. */
#ifndef HB_ARRAY_H
#define HB_ARRAY_H

#include "lifecycle/state.h"
#include "sweep/rebuild.h"
#include "sweep/scrub.h"

#define HB_DEFAULT_STRIPE_BUFFERS 32u
#define HB_MAX_STRIPE_BUFFERS 4096u
#define HB_DEFAULT_JOURNAL_SIZE UINT64_MAX
#define HB_SHORTEST_LEASE_MS 300u
#define HB_LONGEST_LEASE_MS 60000u

struct hb_shape {
    const hierec_group *groups;
    size_t group_count;
    uint64_t strip_size;
    bool journal;
    uint64_t journal_size; /* on each member, besides the header */
    bool rotates;
};

enum hb_choice { HB_AS_IT_IS, HB_TURN_ON, HB_TURN_OFF };

/* Which devices a replacement accepts. The first two take a returning member back with its data. */
enum hb_replacement { HB_ONLY_A_RETURN, HB_IF_UNUSED, HB_EVEN_IF_USED };

struct hb_assembly {
    bool force;
    bool upgrade; /* to the latest format; from format 1, that also turns the journal on */
    enum hb_choice journal;
    bool accept_stale; /* the last resort, if the current members are too few */
};

/* `array` begins as zeros. After success come create or assemble, stop, and fini, in that order,
 * even if the array does not start. */
int hb_array_init(struct hb_array *array, struct hb_channel *home, uint32_t stripe_buffers,
                  bool verify, struct hb_error *error);
void hb_array_fini(struct hb_array *array);

/* Changes the default lease and timeout. Call before create or assemble. */
int hb_array_set_times(struct hb_array *array, uint32_t lease_ms, uint32_t io_timeout_sec,
                       struct hb_error *error);

/* These four may call `done` before they return. The array releases the devices that it gives up
 * or leaves out; the host closes the rest after the stop, and those of a call that was refused. */
void hb_array_create(struct hb_array *array, const struct hb_shape *shape,
                     struct hb_device *const *devices, size_t count, bool force,
                     hb_admin_done *done, void *arg);
void hb_array_assemble(struct hb_array *array, const struct hb_assembly *assembly,
                       struct hb_device *const *devices, size_t count, hb_admin_done *done,
                       void *arg);
void hb_array_replace(struct hb_array *array, uint32_t slot, struct hb_device *device,
                      enum hb_replacement kind, hb_admin_done *done, void *arg);
void hb_array_add_group(struct hb_array *array, const hierec_group *group,
                        struct hb_device *const *devices, size_t count, bool force,
                        hb_admin_done *done, void *arg);

/* Drops a member, and stops waiting for its return. Fails if the array cannot do without it. */
int hb_array_fail_member(struct hb_array *array, uint32_t slot, struct hb_error *error);

/* The host calls this every HB_TICK, from hb_array_init until the array has stopped. */
void hb_array_tick(struct hb_array *array);

/* The host calls this when a device has gone away or is wanted elsewhere. The array releases it. */
void hb_array_removed(struct hb_array *array, const struct hb_device *device);

/* The host calls this at least once a second while a device has an operation that has been in
 * flight for HB_LEASES_FOR_AN_OPERATION leases. */
void hb_array_timed_out(struct hb_array *array, const struct hb_device *device);

/* Call with no request in flight. Ends whatever the array is doing and records a clean stop. */
void hb_array_stop(struct hb_array *array, hb_step *stopped, void *arg);

#endif
