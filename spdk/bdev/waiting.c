#include "waiting.h"

#include <spdk/log.h>

#include "report.h"

struct waiting {
    struct vbdev_params params;
    TAILQ_ENTRY(waiting) link;
};

static TAILQ_HEAD(, waiting) g_waiting = TAILQ_HEAD_INITIALIZER(g_waiting);

bool waiting_is_ready(const struct vbdev_params *params) {
    for (size_t i = 0; i < params->bases.count; i++)
        if (!spdk_bdev_get_by_name(params->bases.names[i])) return false;
    return true;
}

int waiting_add(struct vbdev_params *params, struct hb_error *error) {
    if (vbdev_check_name(params->name, error)) return error->code;
    struct waiting *waiting = malloc(sizeof *waiting);
    if (!waiting) return hb_fail(error, -ENOMEM, "out of memory");
    waiting->params = *params;
    *params = (struct vbdev_params){0};
    TAILQ_INSERT_TAIL(&g_waiting, waiting, link);
    return 0;
}

static struct waiting *find(const char *name) {
    struct waiting *waiting;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        if (strcmp(waiting->params.name, name) == 0) break;
    }
    return waiting;
}

static void free_waiting(struct waiting *waiting) {
    vbdev_params_clear(&waiting->params);
    free(waiting);
}

bool waiting_has(const char *name) { return find(name) != NULL; }

bool waiting_remove(const char *name) {
    struct waiting *waiting = find(name);
    if (!waiting) return false;
    TAILQ_REMOVE(&g_waiting, waiting, link);
    free_waiting(waiting);
    return true;
}

void waiting_remove_all(void) {
    while (!TAILQ_EMPTY(&g_waiting)) waiting_remove(TAILQ_FIRST(&g_waiting)->params.name);
}

static void assembled(void *arg, const struct hb_error *error) {
    struct waiting *waiting = arg;
    if (error) SPDK_ERRLOG("cannot assemble %s: %s\n", waiting->params.name, error->text);
    free_waiting(waiting);
    spdk_bdev_module_examine_done(&vbdev_module);
}

/* The examination lasts until the array is up, so that bdev_wait_for_examine waits for it. */
void waiting_examine(struct spdk_bdev *bdev) {
    struct waiting *waiting;
    (void)bdev;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        if (!waiting_is_ready(&waiting->params)) continue;
        TAILQ_REMOVE(&g_waiting, waiting, link);
        vbdev_start(&waiting->params, assembled, waiting);
        return;
    }
    spdk_bdev_module_examine_done(&vbdev_module);
}

int waiting_config(struct spdk_json_write_ctx *w) {
    struct waiting *waiting;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        report_assemble_call(w, &waiting->params);
    }
    return 0;
}
