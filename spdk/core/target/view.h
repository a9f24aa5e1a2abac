/* What one thread of a target has read in its members' superblocks, and the check of a command
 * against that. */
#ifndef HB_VIEW_H
#define HB_VIEW_H

#include "codec/group.h"
#include "format/command.h"
#include "target/target.h"

struct hb_view {
    struct hb_target *target;
    struct hb_channel *channel;
    uint64_t version, device_changes; /* the target's, before the reading began */
    struct hb_copy {
        bool is_valid;
        uint64_t array;
        uint32_t generation, slot;
    } copies[HB_MAX_MEMBERS][HB_SUPERBLOCK_COPIES];

    bool has_layout;
    uint64_t array;      /* that the layout is of */
    uint32_t generation; /* and that it was read from, as a growth changes it */
    struct hb_layout layout;

    uint32_t index, copy; /* that is being read */
    struct hb_io io;
    struct iovec iov;
    hb_step *then;
    void *arg;
};

/* Reads the superblocks, takes the layout of the command's array and generation if one has it, and
 * calls `then(arg)`. Nothing may be using the view. */
void hb_view_load(struct hb_view *view, const struct hb_command *command, hb_step *then, void *arg);
void hb_view_fini(struct hb_view *view);

/* Whether a command that arrived at this version, for the member in this index, needs a load first.
 */
bool hb_view_is_stale(const struct hb_view *view, uint64_t version, uint32_t index,
                      const struct hb_command *command);

/* Checks every field. On success, gives the task with its placement, and the index of each member
 * that it names. */
enum hb_verdict hb_view_check(const struct hb_view *view, uint32_t index,
                              const struct hb_command *command, uint64_t data_len,
                              struct hb_task *task, struct hb_placement *placement,
                              uint8_t *indices);

/* The device that the view saw in the index, or NULL if the devices have changed since. */
struct hb_device *hb_view_device(const struct hb_view *view, uint32_t index);

#endif
