/* The life of an array's bdev: start, register, tear down. Every call is on SPDK's app thread. */
#ifndef HB_VBDEV_H
#define HB_VBDEV_H

#include "params.h"
#include "vbdev_state.h"

/* The array of this name in whatever phase, or NULL. */
struct vbdev *vbdev_by_name(const char *name);

/* Creates or assembles the array, whose name is free or the placeholder's, and registers its bdev.
 */
void vbdev_start(const struct params *params, struct placeholder *placeholder, hb_admin_done *done,
                 void *arg);

/* Call before the arrays write their configurations. */
void vbdev_prepare_configs(void);

/* At shutdown: gives up the arrays that have no bdev yet, then calls `done`. */
void vbdev_cancel_starts(void (*done)(void));

#endif
