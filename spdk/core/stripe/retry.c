#include "stripe/retry.h"

#include "stripe/stripes.h"

/* Returns a number that changes with anything that could give a request another outcome. */
static uint32_t state_count(struct hb_stripes *stripes) {
    return atomic_load(&stripes->members->changes) + atomic_load(&stripes->recoveries);
}

void hb_retry_note_start(struct hb_request *request) {
    request->state_count = state_count(request->channel->stripes);
}

static void enqueue(struct hb_retries *retries, struct hb_waiter *waiter) {
    hb_spin_lock(&retries->lock);
    waiter->next = atomic_exchange(&retries->held, waiter);
    hb_spin_unlock(&retries->lock);
}

void hb_retry_hold(struct hb_request *request, hb_step *resume) {
    struct hb_stripes *stripes = request->channel->stripes;
    if (!request->deadline) request->deadline = hb_host_now() + stripes->retries.timeout;
    enqueue(&stripes->retries, hb_request_waiter(request, resume));
    hb_members_notify(stripes->members);
}

/* Members that were removed, or that refuse writes, are not waited for. */
bool hb_retry_is_waiting(struct hb_stripes *stripes) {
    struct hb_members *members = stripes->members;
    hb_set expected = atomic_load(&members->offline) & ~atomic_load(&members->write_failed) &
                      stripes->metadata->superblock.current;
    return members->failed &&
           hb_host_now() < stripes->retries.failed_at + stripes->retries.timeout &&
           hb_layout_survives(hb_stripes_layout(stripes), hb_members_current(members) | expected);
}

static bool must_hold(struct hb_stripes *stripes) {
    if (stripes->members->failed) return hb_retry_is_waiting(stripes);
    return hb_stripes_are_recovering(stripes) ||
           atomic_load(&stripes->metadata->trusted) & ~atomic_load(&stripes->members->online);
}

void hb_retry_advance(struct hb_stripes *stripes) {
    struct hb_retries *retries = &stripes->retries;
    if (!stripes->members->failed)
        retries->failed_at = 0;
    else if (!retries->failed_at)
        retries->failed_at = hb_host_now();
    if (!atomic_load(&retries->held)) return;

    bool holds = must_hold(stripes);
    hb_spin_lock(&retries->lock);
    struct hb_waiter *list = atomic_exchange(&retries->held, NULL);
    hb_spin_unlock(&retries->lock);
    while (list) {
        struct hb_waiter *waiter = list;
        const struct hb_request *request = waiter->arg;
        bool is_late = hb_host_now() >= request->deadline;
        list = waiter->next;
        if (holds && !is_late) {
            enqueue(retries, waiter);
            continue;
        }
        waiter->failed = is_late || request->state_count == state_count(stripes);
        hb_waiter_wake(waiter);
    }
}
