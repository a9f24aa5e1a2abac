/* An array's state and configuration as JSON. */
#ifndef HB_REPORT_H
#define HB_REPORT_H

#include <spdk/json.h>

#include "params.h"
#include "vbdev_state.h"

void report_stats(struct spdk_json_write_ctx *w, struct vbdev *vbdev);
void report_assemble_call(struct spdk_json_write_ctx *w, const struct params *params);

/* The bdev's callbacks. */
int report_driver_info(void *ctx, struct spdk_json_write_ctx *w);
void report_config(struct spdk_bdev *bdev, struct spdk_json_write_ctx *w);

#endif
