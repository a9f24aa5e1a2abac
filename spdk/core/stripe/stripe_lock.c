#include "stripe/stripe_lock.h"

#include "stripe/stripes.h"

static struct hb_lock_bucket *bucket_of(const struct hb_request *request) {
    return &request->channel->stripes->locks.buckets[request->stripe % HB_LOCK_BUCKETS];
}

/* A span that crosses into another strip takes every column. So does a sweep's, which is empty. */
static void set_columns(struct hb_request *request) {
    uint32_t strip_size = request->channel->layout->strip_size;
    uint32_t column = request->span.start & (strip_size - 1);
    bool takes_all = !request->span.len || column + request->span.len > strip_size;
    request->lock.column = takes_all ? 0 : column;
    request->lock.end = takes_all ? strip_size : column + request->span.len;
}

static bool conflict(const struct hb_request *a, const struct hb_request *b) {
    return a->stripe == b->stripe && a->lock.column < b->lock.end && b->lock.column < a->lock.end &&
           !(a->lock.is_shared && b->lock.is_shared);
}

/* A later request can hold columns that this one has come to need through a merge. */
static bool is_blocked(const struct hb_lock_bucket *bucket, const struct hb_request *request) {
    bool is_earlier = true;
    for (const struct hb_request *other = bucket->first; other; other = other->lock.next) {
        if (other == request)
            is_earlier = false;
        else if ((is_earlier || other->lock.state == HB_LOCK_HELD) && conflict(other, request))
            return true;
    }
    return false;
}

static bool may_merge(const struct hb_request *request) {
    return request->kind == HB_WRITE && !request->runs_alone;
}

/* Adds the request to the span of `first`, if the two are neighbours and `first` has not begun. */
static bool merge(struct hb_request *first, struct hb_request *request) {
    if (first->lock.state == HB_LOCK_HELD || first->stripe != request->stripe ||
        first->channel != request->channel || !may_merge(first))
        return false;
    if (request->start + request->len == first->span.start)
        first->span.start = request->start;
    else if (first->span.start + first->span.len != request->start)
        return false;
    first->span.len += request->len;
    set_columns(first);
    request->next_merged = first->next_merged;
    first->next_merged = request;
    return true;
}

static void try_lock(void *arg) {
    struct hb_request *request = arg;
    struct hb_lock_bucket *bucket = bucket_of(request);
    hb_spin_lock(&bucket->lock);
    bool is_free = !is_blocked(bucket, request);
    request->lock.state = is_free ? HB_LOCK_HELD : HB_LOCK_WAITING;
    hb_spin_unlock(&bucket->lock);
    if (is_free) request->lock.resume(request);
}

void hb_stripe_lock(struct hb_request *request, bool is_shared, hb_step *resume) {
    struct hb_lock_bucket *bucket = bucket_of(request);
    request->lock =
        (struct hb_column_lock){.state = HB_LOCK_TRYING, .is_shared = is_shared, .resume = resume};
    set_columns(request);

    hb_spin_lock(&bucket->lock);
    struct hb_request **link = &bucket->first;
    while (*link && !(may_merge(request) && merge(*link, request))) link = &(*link)->lock.next;
    bool is_merged = *link != NULL;
    if (!is_merged) *link = request;
    hb_spin_unlock(&bucket->lock);

    if (is_merged) return;
    /* A write first lets the thread submit what else it has, so that a burst is merged whole. */
    if (may_merge(request))
        hb_host_post(request->channel, try_lock, request);
    else
        try_lock(request);
}

void hb_stripe_unlock(struct hb_request *request) {
    struct hb_lock_bucket *bucket = bucket_of(request);
    struct hb_waiter *woken = NULL;

    hb_spin_lock(&bucket->lock);
    struct hb_request **link = &bucket->first;
    while (*link != request) link = &(*link)->lock.next;
    *link = request->lock.next;
    for (struct hb_request *other = bucket->first; other; other = other->lock.next) {
        if (other->lock.state != HB_LOCK_WAITING || is_blocked(bucket, other)) continue;
        other->lock.state = HB_LOCK_TRYING;
        hb_request_waiter(other, try_lock)->next = woken;
        woken = &other->wait;
    }
    hb_spin_unlock(&bucket->lock);

    while (woken) {
        struct hb_waiter *waiter = woken;
        woken = waiter->next;
        hb_waiter_wake(waiter);
    }
}
