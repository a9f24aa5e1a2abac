#include "waiting.h"

#include <spdk/log.h>

#include "report.h"
#include "vbdev.h"

struct waiting {
    struct params params;
    struct placeholder *placeholder;
    struct spdk_poller *poller;
    uint64_t deadline;
    size_t tried_with; /* so many bdevs */
    bool is_starting, is_examining, is_cancelled;
    TAILQ_ENTRY(waiting) link;
};

static TAILQ_HEAD(, waiting) g_waiting = TAILQ_HEAD_INITIALIZER(g_waiting);

static void find_present(const struct params *params, struct params_names *present) {
    present->count = 0;
    for (size_t i = 0; i < params->bases.count; i++)
        if (spdk_bdev_get_by_name(params->bases.names[i]))
            present->names[present->count++] = params->bases.names[i];
}

bool waiting_is_ready(const struct params *params) {
    struct params_names present;
    find_present(params, &present);
    return present.count == params->bases.count;
}

static void log_missing(const struct params *params, const char *what) {
    for (size_t i = 0; i < params->bases.count; i++)
        if (!spdk_bdev_get_by_name(params->bases.names[i]))
            SPDK_NOTICELOG("%s: %s %s\n", params->name, what, params->bases.names[i]);
}

static void drop(struct waiting *waiting, hb_step *then, void *arg) {
    TAILQ_REMOVE(&g_waiting, waiting, link);
    spdk_poller_unregister(&waiting->poller);
    if (waiting->placeholder)
        placeholder_retire(waiting->placeholder, NULL, then, arg);
    else if (then)
        then(arg);
    params_clear(&waiting->params);
    free(waiting);
}

static void assembled(void *arg, const struct hb_error *error) {
    struct waiting *waiting = arg;
    bool was_examining = waiting->is_examining;
    waiting->is_starting = waiting->is_examining = false;
    if (error) SPDK_ERRLOG("cannot assemble %s: %s\n", waiting->params.name, error->text);
    if (!error || waiting->is_cancelled || waiting->tried_with == waiting->params.bases.count)
        drop(waiting, NULL, NULL);
    else
        log_missing(&waiting->params, "still waiting for");
    if (was_examining) spdk_bdev_module_examine_done(spdk_bdev_module_list_find(MODULE_NAME));
}

/* After the deadline it tries with those that exist, and again whenever there are more. It never
 * forces such a start: the force was given for all that were named. Returns whether it tries. */
static bool start_if_due(struct waiting *waiting, bool is_examining) {
    struct params params = waiting->params;
    find_present(&waiting->params, &params.bases);
    bool is_whole = params.bases.count == waiting->params.bases.count;
    bool is_late = params.wait_timeout_sec && hb_host_now() >= waiting->deadline;
    if (waiting->is_starting ||
        (!is_whole && (!is_late || params.bases.count == waiting->tried_with)))
        return false;
    log_missing(&waiting->params, "trying to start without");
    params.force &= is_whole;
    waiting->tried_with = params.bases.count;
    waiting->is_starting = true;
    waiting->is_examining = is_examining;
    vbdev_start(&params, waiting->placeholder, assembled, waiting);
    return true;
}

static int look_again(void *arg) {
    return start_if_due(arg, false) ? SPDK_POLLER_BUSY : SPDK_POLLER_IDLE;
}

/* The examination lasts until the array is up, so that bdev_wait_for_examine waits for it. */
void waiting_examine(struct spdk_bdev *bdev) {
    struct waiting *waiting;
    (void)bdev;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        if (start_if_due(waiting, true)) return;
    }
    spdk_bdev_module_examine_done(spdk_bdev_module_list_find(MODULE_NAME));
}

static void have_missing_examined(const struct params *params) {
    struct spdk_bdev_opts options;
    spdk_bdev_get_opts(&options, sizeof options);
    for (size_t i = 0; i < params->bases.count && !options.bdev_auto_examine; i++)
        if (!spdk_bdev_get_by_name(params->bases.names[i]))
            spdk_bdev_examine(params->bases.names[i]);
}

int waiting_add(struct params *params, struct hb_error *error) {
    struct waiting *waiting = calloc(1, sizeof *waiting);
    if (!waiting || !(waiting->poller = SPDK_POLLER_REGISTER(look_again, waiting, 2 * HB_TICK))) {
        free(waiting);
        return hb_fail(error, -ENOMEM, "out of memory");
    }
    if (params->placeholder && placeholder_make(params->name, &waiting->placeholder, error)) {
        spdk_poller_unregister(&waiting->poller);
        free(waiting);
        return error->code;
    }
    log_missing(params, "waiting for");
    have_missing_examined(params);
    waiting->deadline = hb_host_now() + params->wait_timeout_sec * HB_SECOND;
    waiting->params = *params;
    *params = (struct params){0};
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

bool waiting_has(const char *name) { return find(name) != NULL; }

bool waiting_remove(const char *name, hb_step *then, void *arg) {
    struct waiting *waiting = find(name);
    if (!waiting || waiting->is_starting) return false;
    drop(waiting, then, arg);
    return true;
}

void waiting_remove_all(void) {
    struct waiting *waiting, *next;
    TAILQ_FOREACH_SAFE(waiting, &g_waiting, link, next) {
        waiting->is_cancelled = true;
        if (!waiting->is_starting) drop(waiting, NULL, NULL);
    }
}

int waiting_config(struct spdk_json_write_ctx *w) {
    struct waiting *waiting;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        report_assemble_call(w, &waiting->params);
    }
    return 0;
}
