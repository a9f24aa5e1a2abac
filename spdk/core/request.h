/* Reads, writes, zeroing and flushes of the protected device. */
#ifndef HB_REQUEST_H
#define HB_REQUEST_H

#include "host.h"

enum hb_request_kind {
    HB_READ,
    HB_WRITE,
    HB_ZERO, /* a write with no buffer */
    HB_FLUSH,
    HB_SCRUB, /* the array's own, each for one stripe */
    HB_REBUILD,
    HB_RECOVER, /* for the whole array */
};

struct hb_job;

struct hb_request {
    /* Set by the caller. Offset and length are bytes: whole blocks, within one stripe. */
    struct hb_channel *channel;
    enum hb_request_kind kind;
    int iov_count;
    struct iovec *iov;
    uint64_t offset;
    uint32_t len;
    void (*done)(struct hb_request *request, bool ok);

    /* The array's. */
    uint64_t stripe;
    uint32_t start;       /* of the request within the stripe's data */
    uint32_t pending;     /* direct reads in flight */
    uint32_t recoveries;  /* the array's count when they began */
    bool failed;          /* a direct read, or the wait for the record */
    uint32_t lock_weight; /* what it holds of the stripe's lock */
    void (*run)(struct hb_job *job);
    uint64_t ticket;         /* the change that it waits to see on record */
    struct hb_job *job;      /* its stripe buffer */
    struct hb_request *next; /* while it waits: its queue, what it asks for, where it goes on */
    uint32_t weight;
    hb_step *resume;
};

/* Call on the thread of the request's channel. `done` runs there, perhaps before this returns. */
void hb_request_submit(struct hb_request *request);

#endif
