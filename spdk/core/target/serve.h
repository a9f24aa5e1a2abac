/* Runs a host's commands on one thread of a target. Each is safe to repeat. */
#ifndef HB_SERVE_H
#define HB_SERVE_H

#include "target/view.h"

#define HB_SERVER_WORKERS 16u

/* A command that has arrived. */
struct hb_call {
    /* Set by the caller. `done` finds the result in the capsule. */
    struct hb_capsule capsule;
    uint32_t index; /* of the member that it was sent to */
    struct iovec *iov;
    uint64_t data_len;
    void (*done)(struct hb_call *call, enum hb_verdict verdict);

    struct hb_command command;
    uint64_t version;
    struct hb_claim claim;
    struct hb_call *next;
};

struct hb_server {
    struct hb_view view; /* its owner sets `target` and `channel` */
    bool is_loading, is_dispatching;
    struct hb_call *head, *tail;
    uint32_t running;
    struct hb_worker *workers, *free_workers;
};

/* Call on the server's thread. `done` runs there, perhaps before this returns. */
void hb_serve(struct hb_server *server, struct hb_call *call);
void hb_server_fini(struct hb_server *server);

#endif
