#include "replacement.h"

struct replacement {
    struct vbdev *vbdev;
    uint32_t slot;
    enum hb_replacement kind;
    struct base *base;
    struct hb_error error;
    hb_admin_done *done;
    void *arg;
    STAILQ_ENTRY(replacement) link;
    char base_name[];
};

void replacement_note_names(struct vbdev *vbdev) {
    HB_EACH(slot, vbdev->array.members.attached) {
        free(vbdev->member_names[slot]);
        vbdev->member_names[slot] = strdup(vbdev->array.members.devices[slot]->name);
        vbdev->removed &= ~hb_one(slot);
    }
}

static void begin(void *arg);

static void finish(void *arg) {
    struct replacement *replacement = arg;
    struct vbdev *vbdev = replacement->vbdev;
    STAILQ_REMOVE_HEAD(&vbdev->replacements, link);
    /* The bdev that was removed can still be there, on its way out. */
    if (replacement->kind == HB_ONLY_A_RETURN && replacement->error.code == -ENODEV)
        vbdev->removed |= hb_one(replacement->slot);
    if (replacement->done)
        replacement->done(replacement->arg, replacement->error.code ? &replacement->error : NULL);
    free(replacement);
    if (!STAILQ_EMPTY(&vbdev->replacements)) begin(STAILQ_FIRST(&vbdev->replacements));
}

static void close_then(struct base *base, hb_step *then, struct replacement *replacement) {
    base->closed = then;
    base->closed_arg = replacement;
}

/* A refusal is answered once the bdev is closed again, and so free for another try. */
static void refuse(struct replacement *replacement) {
    close_then(replacement->base, finish, replacement);
    base_close(replacement->base);
}

static void replaced(void *arg, const struct hb_error *error) {
    struct replacement *replacement = arg;
    if (error) {
        replacement->error = *error;
        refuse(replacement);
        return;
    }
    replacement_note_names(replacement->vbdev);
    finish(replacement);
}

static void attached(void *arg, bool ok) {
    struct replacement *replacement = arg;
    if (ok) {
        hb_array_replace(&replacement->vbdev->array, replacement->slot, &replacement->base->device,
                         replacement->kind, replaced, replacement);
        return;
    }
    hb_fail(&replacement->error, -EIO, "cannot get an I/O channel of %s", replacement->base_name);
    refuse(replacement);
}

/* The array may have the bdev open already: as a member that it watches or is releasing, which it
 * gives up first, or as one that has come back by itself. Returns whether that is so. */
static bool is_open_already(struct replacement *replacement) {
    struct hb_array *array = &replacement->vbdev->array;
    struct base *base = base_find(&replacement->vbdev->bases, replacement->base_name);
    if (!base) return false;
    int slot = vbdev_slot_of(replacement->vbdev, base);
    if (slot < 0 || !(atomic_load(&array->members.online) & hb_one(slot))) {
        close_then(base, begin, replacement);
        hb_array_removed(array, &base->device);
        return true;
    }
    if ((uint32_t)slot != replacement->slot)
        hb_fail(&replacement->error, -EBUSY, "%s is in use", replacement->base_name);
    finish(replacement);
    return true;
}

static void begin(void *arg) {
    struct replacement *replacement = arg;
    if (replacement->vbdev->phase != VBDEV_ONLINE) {
        hb_fail(&replacement->error, -ESHUTDOWN, "the array is stopping");
        finish(replacement);
    } else if (replacement->vbdev->is_adding_group) {
        hb_fail(&replacement->error, -EBUSY, HB_BUSY_TEXT);
        finish(replacement);
    } else if (!is_open_already(replacement)) {
        replacement->base =
            base_open(&replacement->vbdev->bases, replacement->base_name, &replacement->error);
        if (replacement->base)
            base_attach(replacement->base, attached, replacement);
        else
            finish(replacement);
    }
}

void replacement_start(struct vbdev *vbdev, uint32_t slot, const char *base_name,
                       enum hb_replacement kind, hb_admin_done *done, void *arg) {
    struct replacement *replacement = malloc(sizeof *replacement + strlen(base_name) + 1);
    if (!replacement) {
        struct hb_error error;
        hb_fail(&error, -ENOMEM, "out of memory");
        if (done) done(arg, &error);
        return;
    }
    *replacement =
        (struct replacement){.vbdev = vbdev, .slot = slot, .kind = kind, .done = done, .arg = arg};
    strcpy(replacement->base_name, base_name);
    STAILQ_INSERT_TAIL(&vbdev->replacements, replacement, link);
    if (STAILQ_FIRST(&vbdev->replacements) == replacement) begin(replacement);
}

void replacement_look_for_returns(struct vbdev *vbdev) {
    if (!STAILQ_EMPTY(&vbdev->replacements) || vbdev->is_adding_group) return;
    HB_EACH(slot, vbdev->removed) {
        const char *name = vbdev->member_names[slot];
        if (vbdev->array.members.devices[slot] || !name || !spdk_bdev_get_by_name(name) ||
            base_has_unclaimed_writer(name))
            continue;
        vbdev->removed &= ~hb_one(slot);
        replacement_start(vbdev, (uint32_t)slot, name, HB_ONLY_A_RETURN, NULL, NULL);
    }
}
