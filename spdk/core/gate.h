/* A first-come, first-served counting semaphore for requests on any threads. A request that must
 * wait is queued, and later resumed on its own channel, so no thread waits with it. */
#ifndef HB_GATE_H
#define HB_GATE_H

#include "request.h"
#include "spinlock.h"

struct hb_gate {
    hb_spinlock lock;
    uint32_t room;
    struct hb_request *head, *tail;
};

/* Calls `resume(request)` once `weight` of the gate's room is the request's: at once if it can. */
void hb_gate_enter(struct hb_gate *gate, struct hb_request *request, uint32_t weight,
                   hb_step *resume);
void hb_gate_leave(struct hb_gate *gate, uint32_t weight);

#endif
