/* A bdev that holds the name of an array which is waiting for its members, and does no I/O.
 *
 * SPDK saves a bdev's rate limits and histogram as calls that follow the one which makes it, and
 * they fail if it does not exist yet. The placeholder takes them, and the array gets them from it.
 */
#ifndef HB_PLACEHOLDER_H
#define HB_PLACEHOLDER_H

#include <spdk/bdev_module.h>

#include "base/error.h"
#include "base/host.h"

struct placeholder_settings {
    uint64_t limits[SPDK_BDEV_QOS_NUM_RATE_LIMIT_TYPES];
    bool has_histogram;
};

/* A bdev that is open only so that its histogram can be asked for. */
struct placeholder_reader {
    struct spdk_bdev_desc *desc;
    struct spdk_io_channel *channel;
};

struct placeholder {
    struct spdk_bdev bdev;
    struct placeholder_reader reader;
    struct placeholder **holder; /* becomes NULL when the placeholder is gone */
    hb_step *then;
    void *arg;
};

/* Returns whether a saved configuration has such calls for the bdev. This opens the bdev, which
 * SPDK does not allow from a bdev's `write_config_json`. */
bool placeholder_is_needed(struct spdk_bdev *bdev);

int placeholder_make(const char *name, struct placeholder **holder, struct hb_error *error);

/* Removes it. Fills in `settings` and calls `then(arg)` once the name is free, unless they are
 * NULL. */
void placeholder_retire(struct placeholder *placeholder, struct placeholder_settings *settings,
                        hb_step *then, void *arg);

void placeholder_apply(struct placeholder_settings *settings, struct spdk_bdev *bdev);

#endif
