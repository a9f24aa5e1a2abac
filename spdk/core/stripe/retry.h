/* Holds a consumer's failed requests while members come and go, and then runs them again. This is
 * the owner of rule 6: no request is held for longer than the timeout. */
#ifndef HB_RETRY_H
#define HB_RETRY_H

#include "base/spinlock.h"
#include "stripe/request.h"

#define HB_DEFAULT_IO_TIMEOUT (30 * HB_SECOND)

struct hb_stripes;

struct hb_retries {
    uint64_t timeout;   /* with 0, nothing is held or run again */
    uint64_t failed_at; /* when the array failed, or 0; only the home channel uses it */
    hb_spinlock lock;
    struct hb_waiter *_Atomic held;
};

/* Notes the state in which the request is about to run. */
void hb_retry_note_start(struct hb_request *request);

/* Calls `resume(request)` later. If `wait.failed` is set then, the request has failed for good. */
void hb_retry_hold(struct hb_request *request, hb_step *resume);

/* Returns whether the array has failed, and holds requests for members that may yet return. This
 * and the next are called on the home channel. */
bool hb_retry_is_waiting(struct hb_stripes *stripes);

/* Resumes the requests whose wait is over. */
void hb_retry_advance(struct hb_stripes *stripes);

#endif
