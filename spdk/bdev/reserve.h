/* Keeps members' I/O going when SPDK's pool of bdev_ios is empty.
 *
 * The requests to an array can hold the whole pool, and none of them ends without member I/O. So
 * each channel keeps one bdev_io for itself: it is either the spare, or in flight on a member. */
#ifndef HB_RESERVE_H
#define HB_RESERVE_H

#include <spdk/bdev.h>
#include <spdk/queue.h>

/* An operation that needs a bdev_io. */
struct taker {
    /* Returns -ENOMEM to be called again, 0 if it has taken one, or else that it needs none. */
    int (*take)(struct taker *taker);
    struct spdk_bdev *bdev;
    struct spdk_io_channel *channel;
    STAILQ_ENTRY(taker) link;
};

struct reserve {
    struct spdk_bdev_io *spare;
    struct spdk_io_channel *spare_channel; /* that it was used on */
    uint32_t in_flight;
    STAILQ_HEAD(, taker) takers;
    LIST_HEAD(, ticket) tickets;
};

void reserve_init(struct reserve *reserve);
void reserve_fini(struct reserve *reserve);

/* Calls `take` now, or when there is a bdev_io for it. */
void reserve_submit(struct reserve *reserve, struct taker *taker);

/* In place of spdk_bdev_free_io, for one that a taker used on this channel. */
void reserve_give_back(struct reserve *reserve, struct spdk_bdev_io *bdev_io,
                       struct spdk_io_channel *channel);

/* Whether it has no bdev_io, and waits for none. The owner then submits a taker to get one. */
static inline bool reserve_is_empty(const struct reserve *reserve) {
    return !reserve->spare && !reserve->in_flight && STAILQ_EMPTY(&reserve->takers);
}

/* Frees the spare if it was used on this channel, which is about to be put. */
void reserve_leave(struct reserve *reserve, struct spdk_io_channel *channel);

#endif
