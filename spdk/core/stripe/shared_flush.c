#include "stripe/shared_flush.h"

#include "stripe/stripes.h"

static void flushed(void *arg) {
    struct hb_stripe_head *first = arg;
    for (struct hb_stripe_head *sh = first->flush.next, *next; sh; sh = next) {
        next = sh->flush.next;
        hb_host_post(sh->request->channel, sh->flush.then, sh);
    }
    first->flush.then(first);
}

static void flush_round(void *arg) {
    struct hb_stripe_head *first = arg;
    hb_fanout_run(&first->fanout, first->flush.members, HB_IO_FLUSH, 0, 0, flushed, first);
}

/* Unlocks, and flushes the open round if it waits for nothing. `own` is the caller's stripe head.
 */
static void unlock(struct hb_shared_flush *shared, const struct hb_stripe_head *own) {
    struct hb_stripe_head *first = shared->awaited ? NULL : shared->waiting;
    if (first) {
        first->flush.members = shared->members;
        shared->waiting = NULL;
        shared->members = 0;
    }
    hb_spin_unlock(&shared->lock);
    if (first && first == own)
        flush_round(first);
    else if (first)
        hb_host_post(first->request->channel, flush_round, first);
}

void hb_shared_flush_expect(struct hb_stripe_head *sh) {
    struct hb_shared_flush *shared = &sh->stripes->shared_flush;
    if (sh->flush.is_expected) return;
    sh->flush.is_expected = true;
    hb_spin_lock(&shared->lock);
    sh->flush.rounds = shared->rounds;
    shared->coming++;
    hb_spin_unlock(&shared->lock);
}

/* A write that an overdue round has left behind is in neither count. The caller holds the lock. */
static void stop_expecting(struct hb_shared_flush *shared, struct hb_stripe_head *sh) {
    if (!sh->flush.is_expected) return;
    sh->flush.is_expected = false;
    if (sh->flush.rounds == shared->rounds)
        shared->coming--;
    else if (sh->flush.rounds + 1 == shared->rounds && shared->waiting)
        shared->awaited--;
}

void hb_shared_flush_withdraw(struct hb_stripe_head *sh) {
    struct hb_shared_flush *shared = &sh->stripes->shared_flush;
    if (!sh->flush.is_expected) return;
    hb_spin_lock(&shared->lock);
    stop_expecting(shared, sh);
    unlock(shared, NULL);
}

void hb_shared_flush_join(struct hb_stripe_head *sh, hb_set members, hb_step *then) {
    struct hb_shared_flush *shared = &sh->stripes->shared_flush;
    sh->flush.then = then;
    hb_spin_lock(&shared->lock);
    stop_expecting(shared, sh);
    if (!shared->waiting) {
        shared->rounds++;
        shared->awaited = shared->coming;
        shared->coming = 0;
        shared->deadline = hb_host_now() + HB_TICK;
    }
    sh->flush.next = shared->waiting;
    shared->waiting = sh;
    shared->members |= members;
    unlock(shared, sh);
}

void hb_shared_flush_advance(struct hb_shared_flush *shared) {
    uint64_t now = hb_host_now();
    hb_spin_lock(&shared->lock);
    if (now >= shared->deadline) shared->awaited = 0;
    unlock(shared, NULL);
}
