#include "waiting.h"

#include <spdk/log.h>

#include "report.h"
#include "vbdev.h"

struct waiting {
    struct params params;
    struct placeholder *placeholder;
    struct spdk_poller *poller;
    uint64_t deadline;
    size_t tried_with;       /* so many bdevs */
    uint64_t writer_seen_at; /* since when a base bdev has been open elsewhere, or 0 */
    bool is_starting, is_examining, is_cancelled;
    hb_admin_done *done; /* until the call that added it has been answered */
    void *arg;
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

/* Lets the rest of the configuration load. */
static void stop_blocking(struct waiting *waiting) {
    if (waiting->is_examining)
        spdk_bdev_module_examine_done(spdk_bdev_module_list_find(MODULE_NAME));
    if (waiting->done) waiting->done(waiting->arg, NULL);
    waiting->is_examining = false;
    waiting->done = NULL;
}

static void drop(struct waiting *waiting, hb_step *then, void *arg) {
    stop_blocking(waiting);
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
    waiting->is_starting = false;
    if (error) SPDK_ERRLOG("cannot assemble %s: %s\n", waiting->params.name, error->text);
    if (!error || waiting->is_cancelled || waiting->tried_with == waiting->params.bases.count) {
        drop(waiting, NULL, NULL);
        return;
    }
    log_missing(&waiting->params, "still waiting for");
    stop_blocking(waiting);
}

static bool is_late(const struct waiting *waiting) {
    return waiting->params.wait_timeout_sec && hb_host_now() >= waiting->deadline;
}

/* After the deadline it tries with the bdevs that exist, and again whenever there are more. */
static bool is_due(const struct waiting *waiting) {
    struct params_names present;
    find_present(&waiting->params, &present);
    return present.count == waiting->params.bases.count ||
           (is_late(waiting) && present.count != waiting->tried_with);
}

static bool waits_for_a_writer(struct waiting *waiting) {
    if (!params_have_unclaimed_writer(&waiting->params)) {
        waiting->writer_seen_at = 0;
        return false;
    }
    if (!waiting->writer_seen_at) waiting->writer_seen_at = hb_host_now();
    return hb_host_now() < waiting->writer_seen_at + BASE_WRITER_PATIENCE;
}

/* A start without all members is never forced, because the force was given for all of them. */
static void start(struct waiting *waiting) {
    struct params params = waiting->params;
    find_present(&waiting->params, &params.bases);
    log_missing(&waiting->params, "trying to start without");
    if (params.bases.count < waiting->params.bases.count)
        params.force = params.accept_stale = false;
    waiting->tried_with = params.bases.count;
    waiting->is_starting = true;
    vbdev_start(&params, waiting->placeholder, assembled, waiting);
}

static bool is_blocking(const struct waiting *waiting) {
    return waiting->done || waiting->is_examining;
}

/* The configuration makes no further bdev meanwhile, so the other arrays' time does not run. */
static bool any_is_blocking(void) {
    struct waiting *waiting;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        if (is_blocking(waiting)) return true;
    }
    return false;
}

static void set_deadline(struct waiting *waiting) {
    waiting->deadline = hb_host_now() + waiting->params.wait_timeout_sec * HB_SECOND;
}

static int look_again(void *arg) {
    struct waiting *waiting = arg;
    if (waiting->is_starting) return SPDK_POLLER_IDLE;
    if (!is_late(waiting) && !is_blocking(waiting) && any_is_blocking()) set_deadline(waiting);
    if (!is_due(waiting)) {
        if (is_late(waiting) || !(waiting->done || waiting->params.block_after))
            stop_blocking(waiting);
    } else if (!waits_for_a_writer(waiting)) {
        start(waiting);
    }
    return SPDK_POLLER_BUSY;
}

/* An examination that leads to a start lasts until the array is up, so that bdev_wait_for_examine
 * waits for it. So does that of `block_after`. */
void waiting_examine(struct spdk_bdev *bdev) {
    struct waiting *waiting;
    bool is_held = false;
    TAILQ_FOREACH(waiting, &g_waiting, link) {
        bool holds = waiting->params.block_after &&
                     strcmp(waiting->params.block_after, spdk_bdev_get_name(bdev)) == 0;
        if (is_held || waiting->is_examining || waiting->is_starting || !(holds || is_due(waiting)))
            continue;
        is_held = waiting->is_examining = true;
    }
    if (!is_held) spdk_bdev_module_examine_done(spdk_bdev_module_list_find(MODULE_NAME));
}

static void have_missing_examined(const struct params *params) {
    struct spdk_bdev_opts options;
    spdk_bdev_get_opts(&options, sizeof options);
    for (size_t i = 0; i < params->bases.count && !options.bdev_auto_examine; i++)
        if (!spdk_bdev_get_by_name(params->bases.names[i]))
            spdk_bdev_examine(params->bases.names[i]);
}

int waiting_add(struct params *params, hb_admin_done *done, void *arg, struct hb_error *error) {
    if ((params->blocks || params->block_after) && !params->wait_timeout_sec)
        return hb_fail(error, -EINVAL, "block and block_after need a wait_timeout_sec above 0");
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
    waiting->params = *params;
    set_deadline(waiting);
    *params = (struct params){0};
    TAILQ_INSERT_TAIL(&g_waiting, waiting, link);
    if (waiting->params.blocks) {
        waiting->done = done;
        waiting->arg = arg;
    } else {
        done(arg, NULL);
    }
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
        /* These calls come before those of most bdevs, and so must not block. */
        struct params params = waiting->params;
        params.blocks = false;
        report_assemble_call(w, &params);
    }
    return 0;
}
