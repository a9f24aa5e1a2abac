/* Turns SPDK's I/O into the array's requests. */
#ifndef HB_IO_H
#define HB_IO_H

#include <spdk/bdev_module.h>

int io_context_size(void);
bool io_type_supported(void *ctx, enum spdk_bdev_io_type type);
void io_submit_request(struct spdk_io_channel *channel, struct spdk_bdev_io *bdev_io);

#endif
