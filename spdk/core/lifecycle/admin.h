/* The steps that create, assemble, replace and add_group share. One such call runs at a time, on
 * the home channel. */
#ifndef HB_ADMIN_H
#define HB_ADMIN_H

#include "base/error.h"
#include "format/superblock.h"
#include "member/fanout.h"

#define HB_BUSY_TEXT "another member is being replaced or added: try again"

struct hb_array;

/* `error` is NULL on success. */
typedef void hb_admin_done(void *arg, const struct hb_error *error);

/* What a device's superblocks say. */
struct hb_label {
    enum hb_superblock_status status;
    bool unreadable; /* a copy gave a read error */
    uint32_t copy;   /* the better one, which `superblock` holds */
    struct hb_superblock superblock;
};

struct hb_admin {
    hb_admin_done *done; /* NULL when idle */
    void *arg;
    struct hb_error error;
    bool force;
    bool accepts_stale, upgrade, turns_journal_on, turns_journal_off; /* of an assembly */
    uint32_t slot; /* to be replaced, or the first to be added */
    bool must_be_return;
    bool is_return;          /* by the member that it had */
    struct hb_layout *grown; /* until the array has taken it */

    uint32_t count;
    struct hb_device *devices[HB_MAX_MEMBERS];
    struct hb_label *labels;
    uint8_t *buffers[HB_MAX_MEMBERS];
    struct hb_fanout fanout;

    uint64_t io_started_at, io_deadline; /* of the latest I/O on the devices */
    uint64_t probed_at;                  /* when the probe began */
    uint32_t tries;
    uint64_t cursor, end;  /* of the probe or the zeroing */
    hb_step *then;         /* follows them */
    hb_step *when_settled; /* runs once, when no superblock update is running or due */
};

/* Fails if a device is named twice, and calls `done` then. Every step below gets the array. */
bool hb_admin_begin(struct hb_array *array, struct hb_device *const *devices, size_t count,
                    bool force, hb_admin_done *done, void *arg);

/* Ends the call, with `error` if `code` is not 0. */
void hb_admin_end(struct hb_array *array, int code);

/* Aborts I/O on the devices that is overdue. Call every tick. */
void hb_admin_tick(struct hb_array *array);

/* Reads the label of every device. */
void hb_admin_probe(struct hb_array *array, hb_step *then);

/* A new member has no superblock by which to notice that it has become another disk. So it must be
 * probed, zeroed and admitted within one lease. The second call starts over if it was not, or ends
 * the call after a few tries. */
bool hb_admin_is_probe_fresh(const struct hb_array *array);
void hb_admin_probe_again(struct hb_array *array, hb_step *then);

/* Fails unless the call has this many devices. */
int hb_admin_check_count(struct hb_array *array, uint32_t count);

/* Fails unless the device is known to hold no superblock, or force was given. */
int hb_admin_check_unused(struct hb_array *array, uint32_t index);

/* Returns the device's superblock if that is of this array, and else NULL. */
const struct hb_superblock *hb_admin_own_superblock(const struct hb_array *array, uint32_t index);

/* Fails unless the device may be erased for this slot of a running array. */
int hb_admin_check_erasable(struct hb_array *array, uint32_t index, uint32_t slot);

/* Zeroes a range of every device, durably. An error or a stop ends the call instead. */
void hb_admin_zero(struct hb_array *array, uint64_t offset, uint64_t end, hb_step *then);

void hb_admin_when_settled(struct hb_array *array, hb_step *then);

/* Ends the call with success, once the superblocks record what it changed. */
void hb_admin_end_when_settled(struct hb_array *array);

/* Sets up the pools, once the layout and the superblock are known. */
int hb_admin_allocate(struct hb_array *array);

/* Puts a device in its slot. `seen_at` is when the I/O began that last showed which disk it is. */
void hb_admin_attach(struct hb_array *array, uint32_t slot, struct hb_device *device,
                     uint64_t seen_at);

/* Attaches a device, and makes it a current member of an array that is starting. */
void hb_admin_join(struct hb_array *array, uint32_t slot, struct hb_device *device,
                   uint64_t seen_at);

/* Has a device whose header was zeroed join a running array, to be rebuilt whole. Call between
 * updates of the superblocks, with the loss of the slot's last member recorded. */
void hb_admin_admit_new(struct hb_array *array, uint32_t slot, struct hb_device *device);

/* Sets the array running on the members that have joined, and ends the call once it is in service.
 */
void hb_admin_start_array(struct hb_array *array);

#endif
