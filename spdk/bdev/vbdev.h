/* An array as an SPDK bdev. Its home channel, and every call here, is on SPDK's app thread. */
#ifndef HB_VBDEV_H
#define HB_VBDEV_H

#include <spdk/bdev_module.h>
#include <spdk/thread.h>

#include "array.h"
#include "base.h"

/* Past the real limits, so that the error for passing those comes from the array. */
#define VBDEV_MAX_LIST 256

struct vbdev_names {
    size_t count;
    char *names[VBDEV_MAX_LIST];
};

struct vbdev_groups {
    size_t count;
    hierec_group groups[VBDEV_MAX_LIST];
};

struct vbdev_params {
    bool create; /* else assemble */
    char *name;
    struct vbdev_names bases;
    struct vbdev_groups groups;
    uint32_t strip_size_kb, stripe_buffers;
    bool verify, force, wait;
};

enum vbdev_state { VBDEV_STARTING, VBDEV_ONLINE, VBDEV_STOPPING, VBDEV_CLOSING };

struct vbdev {
    struct spdk_bdev bdev;
    struct hb_array array;
    enum vbdev_state state;
    bool registered;
    struct spdk_io_channel *home;
    struct base *_Atomic bases[BASE_SLOTS];

    hb_admin_done *started; /* until it has been called */
    void *started_arg;
    struct hb_error error; /* why it did not start */
    TAILQ_ENTRY(vbdev) link;
};

struct vbdev_channel {
    struct hb_channel core;
    struct spdk_thread *thread;
    struct base_channel bases[BASE_SLOTS];
};

extern struct spdk_bdev_module vbdev_module;

static inline struct vbdev *vbdev_of(struct hb_array *array) {
    return SPDK_CONTAINEROF(array, struct vbdev, array);
}

static inline struct vbdev_channel *vbdev_channel_of(struct hb_channel *channel) {
    return SPDK_CONTAINEROF(channel, struct vbdev_channel, core);
}

/* Frees what the parameters point to. */
void vbdev_params_clear(struct vbdev_params *params);

/* Fails if a bdev, or an array that is starting or waiting, has the name. */
int vbdev_check_name(const char *name, struct hb_error *error);

/* Creates or assembles the array and registers its bdev. */
void vbdev_start(const struct vbdev_params *params, hb_admin_done *done, void *arg);

/* The registered array of this name, or NULL with an error. */
struct vbdev *vbdev_find(const char *name, struct hb_error *error);

void vbdev_replace(struct vbdev *vbdev, uint32_t place, const char *base_name, bool force,
                   hb_admin_done *done, void *arg);

/* From base.c: one of the bases has been closed. */
void vbdev_base_closed(struct vbdev *vbdev);

/* At shutdown: gives up the arrays that have no bdev yet, then calls `done`. */
void vbdev_cancel_starts(void (*done)(void));

#endif
