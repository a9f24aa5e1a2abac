/* A set of base bdevs, and their I/O channels on each thread. A call that takes no `base_channels`
 * is made on SPDK's app thread. */
#ifndef HB_BASES_H
#define HB_BASES_H

#include <spdk/bdev_module.h>
#include <spdk/thread.h>
#include <stdatomic.h>

#include "base/error.h"
#include "codec/channel.h"
#include "reserve.h"

#define MODULE_NAME "hierec"

/* Room for the members, and for replacements and lost members that are still open. */
#define MAX_BASES (2 * HB_MAX_MEMBERS)

/* What becomes of a flush, as far as can be seen from here. */
enum base_flush { BASE_FLUSH_SENT, BASE_FLUSH_DROPPED, BASE_FLUSH_UNSUPPORTED };

struct base {
    struct hb_device device;
    struct base_set *set;
    struct spdk_bdev *bdev;
    struct spdk_bdev_desc *desc;
    int index;
    enum base_flush flush;
    atomic_bool unmaps; /* it takes an unmap, and reads back zeros after one */

    atomic_bool gone;      /* removed or closing: takes no more I/O */
    atomic_bool timed_out; /* SPDK has found an operation that is past the timeout */
    bool closing;

    void (*attached)(void *arg, bool ok); /* set while it is being attached */
    void *attached_arg;
    void *released_arg; /* with `released`, from hb_host_release */
    hb_device_step *released;
    hb_step *closed;
    void *closed_arg;
};

/* Its owner registers it as an I/O device, whose channels begin with `base_channels`. */
struct base_set {
    const char *name;
    uint64_t timeout_sec; /* for one operation, or 0 for none */
    bool trusts_unmap;    /* the operator says that every base reads back zeros after an unmap */
    struct base *bases[MAX_BASES];
    void (*removed)(struct base *base);
    void (*resized)(struct base *base); /* or NULL */
    void (*base_closed)(struct base_set *set);
};

struct base_channel {
    struct base_channels *owner;
    struct base *base; /* while it has a channel */
    struct spdk_io_channel *channel;
    uint32_t in_flight; /* operations and aborts */
    uint32_t aborts;
    LIST_HEAD(, base_io) ios;            /* in flight */
    struct spdk_io_channel_iter *closer; /* waits for in_flight to reach 0 */
};

struct base_channels {
    struct hb_channel core;
    struct spdk_thread *thread;
    struct reserve reserve;
    struct taker refill;
    struct base_channel *refill_from;
    struct base_channel bases[MAX_BASES];
};

static inline struct base *base_of(const struct hb_device *device) {
    return SPDK_CONTAINEROF(device, struct base, device);
}

static inline struct base_channels *base_channels_of(struct hb_channel *channel) {
    return SPDK_CONTAINEROF(channel, struct base_channels, core);
}

/* lvol opens each new bdev for writing while it examines it, and the bdev cannot be claimed then.
 * So a caller waits for up to BASE_WRITER_PATIENCE while this returns true. */
#define BASE_WRITER_PATIENCE HB_SECOND
bool base_has_unclaimed_writer(const char *name);

/* Opens and claims a bdev. Fails if anyone else has claimed it, or has it open for writing. */
struct base *base_open(struct base_set *set, const char *name, struct hb_error *error);

/* The open base with this name or alias, or NULL. */
struct base *base_find(struct base_set *set, const char *name);

bool base_set_is_empty(const struct base_set *set);

/* Gets the base's channel on each thread that has one of the set's. */
void base_attach(struct base *base, void (*then)(void *arg, bool ok), void *arg);

/* Drains the base on every channel, then closes and frees it. Does nothing while the base is being
 * attached or closed. */
void base_close(struct base *base);

void base_channels_init(struct base_channels *channels);
void base_channels_fini(struct base_channels *channels);

/* The base's channel on this thread, or NULL if it is gone or has none to give. */
struct spdk_io_channel *base_get_channel(struct base_channels *channels, struct base *base);

/* Gets the reserve a bdev_io if it has none. Call once a new channel is sure to be made. */
void base_channels_refill(struct base_channels *channels);

/* Call when an operation that was counted in `in_flight` has ended. */
void base_io_ended(struct base_channels *channels, struct base_channel *channel);

#endif
