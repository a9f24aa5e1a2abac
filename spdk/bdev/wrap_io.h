/* The I/O and the commands of a wrapped member. */
#ifndef HB_WRAP_IO_H
#define HB_WRAP_IO_H

#include <spdk/bdev_module.h>

int wrap_io_context_size(void);
bool wrap_io_type_supported(void *ctx, enum spdk_bdev_io_type type);
void wrap_io_submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io);

#endif
