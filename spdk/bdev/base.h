/* The base bdevs of an array, and their I/O channels on each thread. */
#ifndef HB_BASE_H
#define HB_BASE_H

#include <spdk/bdev.h>
#include <stdatomic.h>

#include "error.h"
#include "host.h"
#include "set.h"

/* Room for the members, and for replacements and lost members that are still open. */
#define BASE_SLOTS (2 * HB_MAX_MEMBERS)

struct vbdev;
struct vbdev_channel;

struct base {
    struct hb_device device;
    struct vbdev *vbdev;
    struct spdk_bdev *bdev;
    struct spdk_bdev_desc *desc;
    int slot;
    atomic_bool gone; /* removed or closing: takes no more I/O */
    bool closing;
    hb_step *attached, *closed; /* `attached` is set while the base is being attached */
    void *attached_arg, *closed_arg;
};

struct base_channel {
    struct spdk_io_channel *channel; /* NULL fails the I/O */
    uint32_t in_flight;
    struct spdk_io_channel_iter *closer; /* waits for in_flight to reach 0 */
};

/* Opens and claims a bdev. Channels that are made from now on include it. */
struct base *base_open(struct vbdev *vbdev, const char *name, struct hb_error *error);

/* The open base with this name or alias, or NULL. */
struct base *base_find(struct vbdev *vbdev, const char *name);

/* Adds the base to the channels that exist already. */
void base_attach(struct base *base, hb_step *then, void *arg);

/* Drains the base on every channel, then closes and frees it. Does nothing while the base is being
 * attached or closed. */
void base_close(struct base *base);

void base_get_channels(struct vbdev *vbdev, struct vbdev_channel *channel);
void base_put_channels(struct vbdev_channel *channel);

/* Call when an operation that was counted in `in_flight` has ended. */
void base_io_ended(struct base_channel *channel);

#endif
