/* Opens a replacement on every channel and offers it to the array. */
#include "vbdev.h"

struct swap {
    struct base *base;
    uint32_t place;
    bool force;
    struct hb_error error;
    hb_admin_done *done;
    void *arg;
};

static void finish(void *arg) {
    struct swap *swap = arg;
    swap->done(swap->arg, swap->error.code ? &swap->error : NULL);
    free(swap);
}

/* A refusal is answered once the bdev is closed again, and so free for another try. */
static void replaced(void *arg, const struct hb_error *error) {
    struct swap *swap = arg;
    if (!error) {
        finish(swap);
        return;
    }
    swap->error = *error;
    swap->base->closed = finish;
    swap->base->closed_arg = swap;
    base_close(swap->base);
}

static void attached(void *arg) {
    struct swap *swap = arg;
    hb_array_replace(&swap->base->vbdev->array, swap->place, &swap->base->device, swap->force,
                     replaced, swap);
}

void vbdev_replace(struct vbdev *vbdev, uint32_t place, const char *base_name, bool force,
                   hb_admin_done *done, void *arg) {
    struct hb_error error;
    struct swap *swap = malloc(sizeof *swap);
    struct base *base = swap ? base_open(vbdev, base_name, &error) : NULL;
    if (!base) {
        if (!swap) hb_fail(&error, -ENOMEM, "out of memory");
        free(swap);
        done(arg, &error);
        return;
    }
    *swap = (struct swap){.base = base, .place = place, .force = force, .done = done, .arg = arg};
    base_attach(base, attached, swap);
}
