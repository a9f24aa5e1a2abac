#include "swap.h"

struct swap {
    struct vbdev *vbdev;
    uint32_t slot;
    enum hb_replacement kind;
    struct base *base;
    struct hb_error error;
    hb_admin_done *done;
    void *arg;
    STAILQ_ENTRY(swap) link;
    char base_name[];
};

void swap_note_names(struct vbdev *vbdev) {
    HB_EACH(slot, vbdev->array.members.attached) {
        free(vbdev->member_names[slot]);
        vbdev->member_names[slot] = strdup(vbdev->array.members.devices[slot]->name);
        vbdev->removed &= ~hb_one(slot);
    }
}

static void begin(void *arg);

static void finish(void *arg) {
    struct swap *swap = arg;
    struct vbdev *vbdev = swap->vbdev;
    STAILQ_REMOVE_HEAD(&vbdev->swaps, link);
    /* The bdev that was removed can still be there, on its way out. */
    if (swap->kind == HB_ONLY_A_RETURN && swap->error.code == -ENODEV)
        vbdev->removed |= hb_one(swap->slot);
    if (swap->done) swap->done(swap->arg, swap->error.code ? &swap->error : NULL);
    free(swap);
    if (!STAILQ_EMPTY(&vbdev->swaps)) begin(STAILQ_FIRST(&vbdev->swaps));
}

static void close_then(struct base *base, hb_step *then, struct swap *swap) {
    base->closed = then;
    base->closed_arg = swap;
}

/* A refusal is answered once the bdev is closed again, and so free for another try. */
static void refuse(struct swap *swap) {
    close_then(swap->base, finish, swap);
    base_close(swap->base);
}

static void replaced(void *arg, const struct hb_error *error) {
    struct swap *swap = arg;
    if (error) {
        swap->error = *error;
        refuse(swap);
        return;
    }
    swap_note_names(swap->vbdev);
    finish(swap);
}

static void attached(void *arg, bool ok) {
    struct swap *swap = arg;
    if (ok) {
        hb_array_replace(&swap->vbdev->array, swap->slot, &swap->base->device, swap->kind, replaced,
                         swap);
        return;
    }
    hb_fail(&swap->error, -EIO, "cannot get an I/O channel of %s", swap->base_name);
    refuse(swap);
}

/* The array may have the bdev open already: as a member that it watches or is releasing, which it
 * gives up first, or as one that has come back by itself. Returns whether that is so. */
static bool is_open_already(struct swap *swap) {
    struct hb_array *array = &swap->vbdev->array;
    struct base *base = base_find(&swap->vbdev->bases, swap->base_name);
    if (!base) return false;
    int slot = vbdev_slot_of(swap->vbdev, base);
    if (slot < 0 || !(atomic_load(&array->members.online) & hb_one(slot))) {
        close_then(base, begin, swap);
        hb_array_removed(array, &base->device);
        return true;
    }
    if ((uint32_t)slot != swap->slot)
        hb_fail(&swap->error, -EBUSY, "%s is in use", swap->base_name);
    finish(swap);
    return true;
}

static void begin(void *arg) {
    struct swap *swap = arg;
    if (swap->vbdev->phase != VBDEV_ONLINE) {
        hb_fail(&swap->error, -ESHUTDOWN, "the array is stopping");
        finish(swap);
    } else if (!is_open_already(swap)) {
        swap->base = base_open(&swap->vbdev->bases, swap->base_name, &swap->error);
        if (swap->base)
            base_attach(swap->base, attached, swap);
        else
            finish(swap);
    }
}

void swap_start(struct vbdev *vbdev, uint32_t slot, const char *base_name, enum hb_replacement kind,
                hb_admin_done *done, void *arg) {
    struct swap *swap = malloc(sizeof *swap + strlen(base_name) + 1);
    if (!swap) {
        struct hb_error error;
        hb_fail(&error, -ENOMEM, "out of memory");
        if (done) done(arg, &error);
        return;
    }
    *swap = (struct swap){.vbdev = vbdev, .slot = slot, .kind = kind, .done = done, .arg = arg};
    strcpy(swap->base_name, base_name);
    STAILQ_INSERT_TAIL(&vbdev->swaps, swap, link);
    if (STAILQ_FIRST(&vbdev->swaps) == swap) begin(swap);
}

void swap_look_for_returns(struct vbdev *vbdev) {
    if (!STAILQ_EMPTY(&vbdev->swaps)) return;
    HB_EACH(slot, vbdev->removed) {
        const char *name = vbdev->member_names[slot];
        if (vbdev->array.members.devices[slot] || !name || !spdk_bdev_get_by_name(name) ||
            base_has_unclaimed_writer(name))
            continue;
        vbdev->removed &= ~hb_one(slot);
        swap_start(vbdev, (uint32_t)slot, name, HB_ONLY_A_RETURN, NULL, NULL);
    }
}
