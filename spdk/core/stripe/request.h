/* Reads, writes, zeroing and flushes of the protected device. */
#ifndef HB_REQUEST_H
#define HB_REQUEST_H

#include "base/waiter.h"
#include "format/layout.h"

enum hb_request_kind {
    HB_READ,
    HB_WRITE,
    HB_ZERO,  /* a write with no buffer */
    HB_UNMAP, /* the same, but the members may free the space of a whole stripe */
    HB_FLUSH,
    HB_SCRUB, /* this and the next are the array's own, each for one stripe */
    HB_REBUILD,
    HB_RECOVER, /* for the whole array */
};

struct hb_stripe_head;

/* A request's place in the queue for its columns. */
struct hb_column_lock {
    enum { HB_LOCK_WAITING, HB_LOCK_TRYING, HB_LOCK_HELD } state;
    bool is_shared;
    uint32_t column, end;
    struct hb_request *next;
    hb_step *resume;
};

struct hb_request {
    /* Set by the caller. Offset and length are bytes: whole blocks, within the room that
     * hb_layout_locate gives. */
    struct hb_channel *channel;
    enum hb_request_kind kind;
    int iov_count;
    struct iovec *iov;
    size_t iov_offset; /* where its bytes begin there */
    uint64_t offset;
    uint32_t len;
    void (*done)(struct hb_request *request, bool ok);

    /* These belong to the array. */
    uint64_t stripe;
    uint32_t start;      /* of the request within the stripe's data */
    uint32_t pending;    /* direct reads in flight */
    uint32_t recoveries; /* the array's count when they began */
    bool failed;         /* one of them failed */
    void (*run)(struct hb_stripe_head *sh);

    struct hb_span span;            /* its own range, and those of the writes merged into it */
    struct hb_request *next_merged; /* the list of those */
    bool runs_alone;                /* it has failed once as part of a merged write */
    struct hb_column_lock lock;

    struct hb_stripe_head *sh;                 /* its stripe buffer */
    void (*retry)(struct hb_request *request); /* if set, it is called in place of a failure */
    uint32_t state_count;                      /* the array's, when this try began */
    uint64_t deadline; /* for further tries, or 0 before the first failure */
    struct hb_waiter wait;
};

static inline bool hb_request_writes_zeros(const struct hb_request *request) {
    return request->kind == HB_ZERO || request->kind == HB_UNMAP;
}

/* Prepares the request to wait in a queue, and to go on with `resume(request)`. */
static inline struct hb_waiter *hb_request_waiter(struct hb_request *request, hb_step *resume) {
    request->wait =
        (struct hb_waiter){.channel = request->channel, .resume = resume, .arg = request};
    return &request->wait;
}

/* Prepares a channel for requests. It begins as zeros with `stripes` set. The array prepares its
 * home channel itself, and the host prepares each other one after the array has started. */
int hb_channel_prepare(struct hb_channel *channel);

/* Call on the thread of the request's channel. `done` runs there, perhaps before this returns. */
void hb_request_submit(struct hb_request *request);

#endif
