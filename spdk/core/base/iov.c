#include "base/iov.h"

#include <string.h>

struct range {
    const struct iovec *iov;
    size_t offset, len;
};

/* Takes the next contiguous part off a range that is not empty. */
static struct iovec take(struct range *range) {
    while (range->offset >= range->iov->iov_len) range->offset -= range->iov++->iov_len;
    struct iovec part = {(uint8_t *)range->iov->iov_base + range->offset,
                         range->iov->iov_len - range->offset};
    if (part.iov_len > range->len) part.iov_len = range->len;
    range->offset += part.iov_len;
    range->len -= part.iov_len;
    return part;
}

void hb_iov_gather(uint8_t *to, const struct iovec *from, size_t offset, size_t len) {
    for (struct range range = {from, offset, len}; range.len;) {
        struct iovec part = take(&range);
        memcpy(to, part.iov_base, part.iov_len);
        to += part.iov_len;
    }
}

void hb_iov_scatter(const struct iovec *to, size_t offset, const uint8_t *from, size_t len) {
    for (struct range range = {to, offset, len}; range.len;) {
        struct iovec part = take(&range);
        memcpy(part.iov_base, from, part.iov_len);
        from += part.iov_len;
    }
}

int hb_iov_slice(const struct iovec *iov, size_t offset, size_t len, size_t block_size,
                 struct iovec *slice, int capacity) {
    int count = 0;
    for (struct range range = {iov, offset, len}; range.len; count++) {
        if (count == capacity) return 0;
        slice[count] = take(&range);
        if (slice[count].iov_len & (block_size - 1)) return 0;
    }
    return count;
}
