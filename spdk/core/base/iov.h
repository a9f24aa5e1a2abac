/* Ranges of bytes in a caller's scatter list. */
#ifndef HB_IOV_H
#define HB_IOV_H

#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

/* The list must cover the range in all three. */
void hb_iov_gather(uint8_t *to, const struct iovec *from, size_t offset, size_t len);
void hb_iov_scatter(const struct iovec *to, size_t offset, const uint8_t *from, size_t len);

/* Describes the range in `slice`. Returns the number of entries, or 0 if that passes `capacity` or
 * an entry is not whole blocks. `block_size` is a power of two. */
int hb_iov_slice(const struct iovec *iov, size_t offset, size_t len, size_t block_size,
                 struct iovec *slice, int capacity);

#endif
