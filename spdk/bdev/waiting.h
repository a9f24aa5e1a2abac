/* Assemblies that wait for their base bdevs. A saved configuration needs them: it lists bdevs in
 * the order of their making, and so a replacement after the array that it joined. */
#ifndef HB_WAITING_H
#define HB_WAITING_H

#include <spdk/bdev_module.h>

#include "params.h"

/* Whether every base bdev exists. */
bool waiting_is_ready(const struct params *params);

/* On success, takes over what the parameters point to, and calls `done`: at once, or with `blocks`
 * once the array is up or its first try after the timeout has failed. */
int waiting_add(struct params *params, hb_admin_done *done, void *arg, struct hb_error *error);

bool waiting_has(const char *name);

/* Returns false if there is none, or it is starting. Else calls `then(arg)` once the name is free.
 */
bool waiting_remove(const char *name, hb_step *then, void *arg);

/* At shutdown. */
void waiting_remove_all(void);

/* The module's callbacks. */
void waiting_examine(struct spdk_bdev *bdev);
int waiting_config(struct spdk_json_write_ctx *w);

#endif
