/* Everything that core/ needs from its surroundings. bdev/ implements it on SPDK, and the unit
 * tests implement it on memory. No function here blocks, or calls back before it returns. */
#ifndef HB_HOST_H
#define HB_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

struct hb_capsule;
struct hb_channel;

typedef void hb_step(void *arg);

/* A block device. The host owns it and embeds it in a structure of its own. */
struct hb_device {
    const char *name;
    uint32_t block_size;
    uint64_t size;         /* bytes */
    uint32_t command_data; /* the most bytes that go with a command; 0 if it takes none */
    bool is_local;         /* it is known not to hide an outage, so a slow answer is only slow */
};

enum hb_io_kind {
    HB_IO_READ,
    HB_IO_WRITE,
    HB_IO_ZERO,
    HB_IO_UNMAP, /* also leaves zeros, but frees their space where the device can */
    HB_IO_FLUSH,
    HB_IO_COMMAND,
};

static inline bool hb_io_is_write(enum hb_io_kind kind) {
    return kind == HB_IO_WRITE || kind == HB_IO_ZERO || kind == HB_IO_UNMAP;
}

enum hb_io_status {
    HB_IO_DONE,
    HB_IO_FAILED,
    HB_IO_INTERRUPTED, /* by a reset or a broken path, which says nothing of the device */
};

/* One operation on one device. Offset and length are bytes, in whole blocks; a flush has none. */
struct hb_io {
    struct hb_channel *channel;
    struct hb_device *device;
    enum hb_io_kind kind;
    int iov_count;
    struct iovec *iov;
    uint64_t offset, len;
    struct hb_capsule *capsule; /* of a command, which has a length but no offset */
    void (*ended)(struct hb_io *io, enum hb_io_status status);
    void *host_space[7]; /* reserved for the host while the operation is in flight */
};

/* Starts the operation. Its `ended` runs on the same channel. */
void hb_host_submit(struct hb_io *io);

/* Asks the device to abort its operations in flight on every channel, except `spared`, which may be
 * NULL. An aborted operation ends as interrupted, and is not sent again. The device may ignore the
 * request, and the caller may repeat it. Call on the home channel. */
void hb_host_abort(struct hb_device *device, const struct hb_io *spared);

/* Runs `step` on the thread of `channel`. May be called from any thread. */
void hb_host_post(struct hb_channel *channel, hb_step *step, void *arg);

/* The array has no more use for the device. The host visits every channel, waits for the
 * operations in flight on the device, and then calls `released`, if any, on the home channel. */
typedef void hb_device_step(void *arg, const struct hb_device *device);
void hb_host_release(struct hb_device *device, hb_device_step *released, void *arg);

/* Memory that devices can transfer to and from, aligned to 4096 bytes. */
void *hb_host_alloc(size_t size);
void hb_host_free(void *memory);

/* Returns the time in microseconds. It never goes back and is never 0. */
#define HB_SECOND UINT64_C(1000000)
#define HB_MILLISECOND UINT64_C(1000)
#define HB_TICK (HB_SECOND / 20) /* the period of hb_array_tick */
uint64_t hb_host_now(void);

/* Computes CRC-32C with no inversion before or after, so that from 0 it is linear in the bytes. */
uint32_t hb_host_crc32c(uint32_t crc, const void *bytes, size_t len);

static inline uint32_t hb_checksum(const void *bytes, size_t len) {
    return ~hb_host_crc32c(~0u, bytes, len);
}

void hb_host_random(void *bytes, size_t len);

/* Logs one line under the name of an array. */
void hb_host_log(const char *name, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
