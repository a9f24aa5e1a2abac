#include "reserve.h"

/* An entry in SPDK's queue for a bdev_io. It cannot be withdrawn, and so may outlive its reserve.
 */
struct ticket {
    struct spdk_bdev_io_wait_entry entry;
    struct reserve *reserve;
    LIST_ENTRY(ticket) link;
};

void reserve_init(struct reserve *reserve) {
    *reserve = (struct reserve){0};
    STAILQ_INIT(&reserve->takers);
}

void reserve_fini(struct reserve *reserve) {
    struct ticket *ticket;
    LIST_FOREACH(ticket, &reserve->tickets, link) {
        ticket->reserve = NULL;
    }
}

static bool try_to_take(struct reserve *reserve, struct taker *taker) {
    int code = taker->take(taker);
    reserve->in_flight += code == 0;
    return code != -ENOMEM;
}

/* Returns whether any is left. */
static bool serve_takers(struct reserve *reserve) {
    for (struct taker *taker; (taker = STAILQ_FIRST(&reserve->takers));) {
        STAILQ_REMOVE_HEAD(&reserve->takers, link);
        if (try_to_take(reserve, taker)) continue;
        STAILQ_INSERT_HEAD(&reserve->takers, taker, link);
        return true;
    }
    return false;
}

static void proceed(struct reserve *reserve);

static void ticket_called(void *arg) {
    struct ticket *ticket = arg;
    struct reserve *reserve = ticket->reserve;
    if (reserve) LIST_REMOVE(ticket, link);
    free(ticket);
    if (reserve) proceed(reserve);
}

/* The ticket goes to the head of the queue, so the next bdev_io that is freed is the takers'. */
static void draw_ticket(struct reserve *reserve) {
    struct taker *taker = STAILQ_FIRST(&reserve->takers);
    struct ticket *ticket = malloc(sizeof *ticket);
    if (!ticket) return;
    *ticket = (struct ticket){.entry = {.bdev = taker->bdev,
                                        .cb_fn = ticket_called,
                                        .cb_arg = ticket,
                                        .dep_unblock = true},
                              .reserve = reserve};
    if (spdk_bdev_queue_io_wait(taker->bdev, taker->channel, &ticket->entry))
        free(ticket);
    else
        LIST_INSERT_HEAD(&reserve->tickets, ticket, link);
}

static void free_spare(struct reserve *reserve) {
    struct spdk_bdev_io *spare = reserve->spare;
    reserve->spare = NULL;
    if (!STAILQ_EMPTY(&reserve->takers)) draw_ticket(reserve);
    spdk_bdev_free_io(spare);
}

static void proceed(struct reserve *reserve) {
    while (serve_takers(reserve)) {
        if (!reserve->spare) {
            if (LIST_EMPTY(&reserve->tickets)) draw_ticket(reserve);
            return;
        }
        free_spare(reserve);
    }
}

void reserve_submit(struct reserve *reserve, struct taker *taker) {
    if (STAILQ_EMPTY(&reserve->takers) && try_to_take(reserve, taker)) return;
    STAILQ_INSERT_TAIL(&reserve->takers, taker, link);
    proceed(reserve);
}

void reserve_give_back(struct reserve *reserve, struct spdk_bdev_io *bdev_io,
                       struct spdk_io_channel *channel) {
    reserve->in_flight--;
    if (reserve->spare) {
        spdk_bdev_free_io(bdev_io);
        return;
    }
    reserve->spare = bdev_io;
    reserve->spare_channel = channel;
    proceed(reserve);
}

void reserve_leave(struct reserve *reserve, struct spdk_io_channel *channel) {
    if (reserve->spare && reserve->spare_channel == channel) free_spare(reserve);
}
