#include "growth.h"

#include "replacement.h"

struct growth {
    struct vbdev *vbdev;
    hierec_group group;
    bool force;
    struct hb_error error;
    hb_admin_done *done;
    void *arg;

    uint32_t attaching, open;
    size_t count;
    /* A stop can close a base at any time. It is NULL from then on. */
    struct new_member {
        struct growth *growth;
        struct base *base;
    } members[MAX_BASES];
};

static void finish(struct growth *growth) {
    growth->vbdev->is_adding_group = false;
    growth->done(growth->arg, growth->error.code ? &growth->error : NULL);
    free(growth);
}

static void closed(void *arg) {
    struct new_member *member = arg;
    member->base = NULL;
    if (--member->growth->open == 0) finish(member->growth);
}

/* A refusal is answered once the bdevs are closed again, and so free for another try. */
static void refuse(struct growth *growth) {
    for (size_t i = 0; i < growth->count; i++)
        if (growth->members[i].base) base_close(growth->members[i].base);
    if (!growth->open) finish(growth);
}

static void added(void *arg, const struct hb_error *error) {
    struct growth *growth = arg;
    growth->open--;
    if (error) {
        growth->error = *error;
        refuse(growth);
        return;
    }
    for (size_t i = 0; i < growth->count; i++)
        if (growth->members[i].base) growth->members[i].base->closed = NULL;
    replacement_note_names(growth->vbdev);
    finish(growth);
}

static void offer(struct growth *growth) {
    struct hb_device *devices[MAX_BASES];
    if (growth->vbdev->phase != VBDEV_ONLINE)
        hb_fail(&growth->error, -ESHUTDOWN, "the array is stopping");
    if (growth->error.code) {
        refuse(growth);
        return;
    }
    for (size_t i = 0; i < growth->count; i++) devices[i] = &growth->members[i].base->device;
    /* The array may drop and close every one before it answers. This count outlasts them. */
    growth->open++;
    hb_array_add_group(&growth->vbdev->array, &growth->group, devices, growth->count, growth->force,
                       added, growth);
}

static void attached(void *arg, bool ok) {
    struct new_member *member = arg;
    struct growth *growth = member->growth;
    if (!ok)
        hb_fail(&growth->error, -EIO, "cannot get an I/O channel of %s", member->base->device.name);
    if (--growth->attaching == 0) offer(growth);
}

void growth_start(struct vbdev *vbdev, const hierec_group *group, const struct params_names *names,
                  bool force, hb_admin_done *done, void *arg) {
    bool is_busy = vbdev->is_adding_group || !STAILQ_EMPTY(&vbdev->replacements);
    struct growth *growth = is_busy ? NULL : malloc(sizeof *growth);
    if (!growth) {
        struct hb_error error;
        hb_fail(&error, is_busy ? -EBUSY : -ENOMEM, "%s", is_busy ? HB_BUSY_TEXT : "out of memory");
        done(arg, &error);
        return;
    }
    *growth =
        (struct growth){.vbdev = vbdev, .group = *group, .force = force, .done = done, .arg = arg};
    vbdev->is_adding_group = true;

    for (size_t i = 0; i < names->count; i++) {
        struct base *base = base_open(&vbdev->bases, names->names[i], &growth->error);
        if (!base) break;
        struct new_member *member = &growth->members[growth->count++];
        *member = (struct new_member){growth, base};
        base->closed = closed;
        base->closed_arg = member;
        growth->open++;
        growth->attaching++;
        base_attach(base, attached, member);
    }
    if (!growth->attaching) offer(growth);
}

void growth_announce(struct vbdev *vbdev) {
    uint64_t blocks = atomic_load(&vbdev->array.metadata.size) / vbdev->bdev.blocklen;
    if (blocks > vbdev->bdev.blockcnt) spdk_bdev_notify_blockcnt_change(&vbdev->bdev, blocks);
}
