#include "deferred.h"

#include <spdk/queue.h>
#include <spdk/thread.h>

#include "base/host.h"

/* An examination is usually over within the first delay. SPDK logs each claim that it refuses, so
 * the delays grow with the wait. */
#define FIRST_DELAY (2 * HB_MILLISECOND)

struct deferred {
    deferred_step *step;
    struct spdk_jsonrpc_request *request;
    const struct spdk_json_val *json; /* which SPDK keeps until the request is answered */
    uint64_t since;
    struct spdk_poller *poller;
    LIST_ENTRY(deferred) link;
};

static LIST_HEAD(, deferred) g_deferred;

static struct deferred take(struct deferred *deferred) {
    struct deferred copy = *deferred;
    spdk_poller_unregister(&deferred->poller);
    LIST_REMOVE(deferred, link);
    free(deferred);
    return copy;
}

static int try_again(void *arg) {
    struct deferred call = take(arg);
    call.step(call.request, call.json, call.since);
    return SPDK_POLLER_BUSY;
}

bool deferred_add(deferred_step *step, struct spdk_jsonrpc_request *request,
                  const struct spdk_json_val *json, uint64_t since) {
    struct deferred *deferred = malloc(sizeof *deferred);
    if (!deferred) return false;
    *deferred = (struct deferred){.step = step, .request = request, .json = json, .since = since};
    deferred->poller =
        SPDK_POLLER_REGISTER(try_again, deferred, FIRST_DELAY + (hb_host_now() - since) / 2);
    if (!deferred->poller) {
        free(deferred);
        return false;
    }
    LIST_INSERT_HEAD(&g_deferred, deferred, link);
    return true;
}

void deferred_cancel_all(void) {
    while (!LIST_EMPTY(&g_deferred))
        spdk_jsonrpc_send_error_response(take(LIST_FIRST(&g_deferred)).request, -ESHUTDOWN,
                                         "the application is stopping");
}
