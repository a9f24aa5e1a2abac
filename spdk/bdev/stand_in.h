/* A bdev that holds the name of an array which is waiting for its members, and does no I/O.
 *
 * SPDK saves a bdev's rate limits and histogram as calls that follow the one which makes it, and
 * they fail if it does not exist yet. The stand-in takes them, and the array gets them from it. */
#ifndef HB_STAND_IN_H
#define HB_STAND_IN_H

#include <spdk/bdev_module.h>

#include "error.h"
#include "host.h"

struct stand_in_settings {
    uint64_t limits[SPDK_BDEV_QOS_NUM_RATE_LIMIT_TYPES];
    bool has_histogram;
};

struct stand_in {
    struct spdk_bdev bdev;
    struct stand_in **holder; /* becomes NULL when the stand-in is gone */
    hb_step *then;
    void *arg;
};

/* Whether a saved configuration has such calls for the bdev. */
bool stand_in_is_needed(struct spdk_bdev *bdev);

int stand_in_make(const char *name, struct stand_in **holder, struct hb_error *error);

/* Removes it. Fills in `settings` and calls `then(arg)` once the name is free, unless they are
 * NULL. */
void stand_in_retire(struct stand_in *stand_in, struct stand_in_settings *settings, hb_step *then,
                     void *arg);

void stand_in_apply(struct stand_in_settings *settings, struct spdk_bdev *bdev);

#endif
