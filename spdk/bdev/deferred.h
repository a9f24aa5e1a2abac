/* RPC calls that wait for something short-lived, and are then tried again from the start. Every
 * call is on SPDK's app thread. */
#ifndef HB_DEFERRED_H
#define HB_DEFERRED_H

#include <spdk/jsonrpc.h>

/* `since` is when the call was first tried. */
typedef void deferred_step(struct spdk_jsonrpc_request *request, const struct spdk_json_val *json,
                           uint64_t since);

/* Runs `step` again after a short delay. Returns false if there is no memory for that. */
bool deferred_add(deferred_step *step, struct spdk_jsonrpc_request *request,
                  const struct spdk_json_val *json, uint64_t since);

/* At shutdown: answers each call with an error. */
void deferred_cancel_all(void);

#endif
