/* Registers the module with SPDK when the shared object is loaded. */
#include "deferred.h"
#include "io.h"
#include "vbdev.h"
#include "waiting.h"
#include "wrap_io.h"

static int module_init(void) { return 0; }

static int context_size(void) { return spdk_max(io_context_size(), wrap_io_context_size()); }

static void fini_start(void) {
    deferred_cancel_all();
    waiting_remove_all();
    vbdev_cancel_starts(spdk_bdev_module_fini_start_done);
}

/* SPDK calls this before it asks any bdev for its configuration. */
static int config_json(struct spdk_json_write_ctx *w) {
    vbdev_prepare_configs();
    return waiting_config(w);
}

static struct spdk_bdev_module g_module = {
    .name = MODULE_NAME,
    .module_init = module_init,
    .fini_start = fini_start,
    .async_fini_start = true,
    .get_ctx_size = context_size,
    .examine_disk = waiting_examine,
    .config_json = config_json,
};

SPDK_BDEV_MODULE_REGISTER(hierec, &g_module)
