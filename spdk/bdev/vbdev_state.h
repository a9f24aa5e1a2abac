/* All that an array's bdev keeps. Its home channel is on SPDK's app thread. */
#ifndef HB_VBDEV_STATE_H
#define HB_VBDEV_STATE_H

#include "bases.h"
#include "lifecycle/array.h"
#include "placeholder.h"

enum vbdev_phase { VBDEV_STARTING, VBDEV_REGISTERING, VBDEV_ONLINE, VBDEV_STOPPING, VBDEV_CLOSING };

struct vbdev {
    struct spdk_bdev bdev;
    struct hb_array array;
    struct base_set bases;
    enum vbdev_phase phase;
    bool registered;
    struct spdk_io_channel *home;
    struct spdk_poller *ticker;
    uint32_t wait_timeout_sec; /* this and the next go into a saved configuration */
    bool needs_placeholder;

    char *member_names[HB_MAX_MEMBERS];      /* each slot's last bdev, or NULL */
    hb_set removed;                          /* slots whose bdev may appear again under that name */
    STAILQ_HEAD(, replacement) replacements; /* the first is running */
    bool is_adding_group; /* that call has not been answered, and no replacement may start */

    struct placeholder *placeholder;
    struct placeholder_settings settings;
    hb_admin_done *started; /* until it has been called */
    void *started_arg;
    struct hb_error error; /* why it did not start */
    TAILQ_ENTRY(vbdev) link;
};

struct vbdev_channel {
    struct base_channels bases;
    uint32_t in_flight;                 /* of the array's own I/O */
    struct spdk_io_channel_iter *reset; /* waits for that to reach 0 */
};

static inline struct vbdev *vbdev_of(struct base_set *bases) {
    return SPDK_CONTAINEROF(bases, struct vbdev, bases);
}

/* The slot in which the array holds this base, or -1. */
static inline int vbdev_slot_of(const struct vbdev *vbdev, const struct base *base) {
    HB_EACH(slot, vbdev->array.members.attached) {
        if (vbdev->array.members.devices[slot] == &base->device) return (int)slot;
    }
    return -1;
}

#endif
