#include "wrap.h"

#include <spdk/string.h>

#include "wrap_io.h"

static TAILQ_HEAD(, wrap_group) g_groups = TAILQ_HEAD_INITIALIZER(g_groups);

static struct wrap_group *group_of(struct base_set *bases) {
    return SPDK_CONTAINEROF(bases, struct wrap_group, bases);
}

static int create_channel(void *io_device, void *ctx) {
    struct wrap_channel *channel = ctx;
    base_channels_init(&channel->bases);
    channel->server.view.target = &group_of(io_device)->target;
    channel->server.view.channel = &channel->bases.core;
    return 0;
}

static void destroy_channel(void *io_device, void *ctx) {
    struct wrap_channel *channel = ctx;
    (void)io_device;
    hb_server_fini(&channel->server);
    base_channels_fini(&channel->bases);
}

static void free_group(void *io_device) { free(group_of(io_device)); }

static void drop_if_empty(struct base_set *bases) {
    if (!base_set_is_empty(bases)) return;
    TAILQ_REMOVE(&g_groups, group_of(bases), link);
    spdk_io_device_unregister(bases, free_group);
}

static void base_removed(struct base *base) {
    struct wrapper *wrapper = group_of(base->set)->wrappers[base->index];
    if (wrapper) spdk_bdev_unregister_by_name(wrapper->bdev.name, wrapper->bdev.module, NULL, NULL);
}

static void base_resized(struct base *base) {
    struct wrapper *wrapper = group_of(base->set)->wrappers[base->index];
    if (wrapper)
        spdk_bdev_notify_blockcnt_change(&wrapper->bdev, spdk_bdev_get_num_blocks(base->bdev));
}

static struct wrap_group *get_group(const char *name) {
    struct wrap_group *group;
    TAILQ_FOREACH(group, &g_groups, link) {
        if (strcmp(group->name, name) == 0) return group;
    }
    group = calloc(1, sizeof *group + strlen(name) + 1);
    if (!group) return NULL;
    group->bases = (struct base_set){.name = strcpy(group->name, name),
                                     .removed = base_removed,
                                     .resized = base_resized,
                                     .base_closed = drop_if_empty};
    TAILQ_INSERT_TAIL(&g_groups, group, link);
    spdk_io_device_register(&group->bases, create_channel, destroy_channel,
                            sizeof(struct wrap_channel), name);
    return group;
}

static void free_wrapper(void *arg) {
    struct wrapper *wrapper = arg;
    if (wrapper->is_registered) spdk_bdev_destruct_done(&wrapper->bdev, 0);
    free(wrapper->bdev.name);
    free(wrapper);
}

static int destruct(void *ctx) {
    struct wrapper *wrapper = ctx;
    struct base *base = wrapper->base;
    if (wrapper->group->wrappers[base->index])
        hb_target_set_device(&wrapper->group->target, (uint32_t)base->index, NULL);
    wrapper->group->wrappers[base->index] = NULL;
    base->closed = free_wrapper;
    base->closed_arg = wrapper;
    base_close(base);
    return 1;
}

static struct spdk_io_channel *get_io_channel(void *ctx) {
    struct wrapper *wrapper = ctx;
    struct spdk_io_channel *channel = spdk_get_io_channel(&wrapper->group->bases);
    if (!channel) return NULL;
    if (!base_get_channel(spdk_io_channel_get_ctx(channel), wrapper->base)) {
        spdk_put_io_channel(channel);
        return NULL;
    }
    base_channels_refill(spdk_io_channel_get_ctx(channel));
    return channel;
}

static int dump_info(void *ctx, struct spdk_json_write_ctx *w) {
    struct wrapper *wrapper = ctx;
    spdk_json_write_named_object_begin(w, "hierec_wrap");
    spdk_json_write_named_string(w, "base_bdev", wrapper->base->device.name);
    spdk_json_write_named_string(w, "group", wrapper->group->name);
    spdk_json_write_named_uint64(w, "group_commands", wrapper->group->target.commands);
    spdk_json_write_named_uint64(w, "group_refusals", wrapper->group->target.refusals);
    spdk_json_write_object_end(w);
    return 0;
}

static void write_config(struct spdk_bdev *bdev, struct spdk_json_write_ctx *w) {
    struct wrapper *wrapper = bdev->ctxt;
    spdk_json_write_object_begin(w);
    spdk_json_write_named_string(w, "method", "bdev_hierec_wrap");
    spdk_json_write_named_object_begin(w, "params");
    spdk_json_write_named_string(w, "name", bdev->name);
    spdk_json_write_named_string(w, "base_bdev", wrapper->base->device.name);
    spdk_json_write_named_string(w, "group", wrapper->group->name);
    spdk_json_write_object_end(w);
    spdk_json_write_object_end(w);
}

static const struct spdk_bdev_fn_table g_functions = {
    .destruct = destruct,
    .submit_request = wrap_io_submit_request,
    .io_type_supported = wrap_io_type_supported,
    .get_io_channel = get_io_channel,
    .dump_info_json = dump_info,
    .write_config_json = write_config,
};

static int register_wrapper(struct wrapper *wrapper, struct hb_error *error) {
    struct base *base = wrapper->base;
    struct spdk_bdev *bdev = &wrapper->bdev;
    if (base->index >= HB_MAX_MEMBERS)
        return hb_fail(error, -EINVAL, "too many members: the limit is %d", HB_MAX_MEMBERS);
    bdev->ctxt = wrapper;
    bdev->module = spdk_bdev_module_list_find(MODULE_NAME);
    bdev->fn_table = &g_functions;
    bdev->product_name = "hierec wrapped member";
    bdev->write_cache = spdk_bdev_has_write_cache(base->bdev);
    bdev->blocklen = base->device.block_size;
    bdev->blockcnt = spdk_bdev_get_num_blocks(base->bdev);
    /* As lasting as the base's own, by which a host knows the namespace again. */
    struct spdk_uuid namespace = *spdk_bdev_get_uuid(base->bdev);
    int code = spdk_uuid_generate_sha1(&bdev->uuid, &namespace, MODULE_NAME, strlen(MODULE_NAME));

    wrapper->group->wrappers[base->index] = wrapper;
    hb_target_set_device(&wrapper->group->target, (uint32_t)base->index, &base->device);
    if (!code) code = spdk_bdev_register(bdev);
    wrapper->is_registered = !code;
    return code ? hb_fail(error, code, "cannot register the bdev: %s", spdk_strerror(-code)) : 0;
}

int wrap_create(const char *name, const char *base_name, const char *group_name,
                struct hb_error *error) {
    struct wrapper *wrapper = calloc(1, sizeof *wrapper);
    if (!wrapper) return hb_fail(error, -ENOMEM, "out of memory");
    if (!(wrapper->bdev.name = strdup(name)) || !(wrapper->group = get_group(group_name))) {
        free_wrapper(wrapper);
        return hb_fail(error, -ENOMEM, "out of memory");
    }
    wrapper->base = base_open(&wrapper->group->bases, base_name, error);
    if (!wrapper->base) {
        drop_if_empty(&wrapper->group->bases);
        free_wrapper(wrapper);
        return error->code;
    }
    if (!register_wrapper(wrapper, error)) return 0;
    destruct(wrapper);
    return error->code;
}

struct wrapper *wrap_find(const char *name) {
    struct spdk_bdev *bdev = spdk_bdev_get_by_name(name);
    return bdev && bdev->fn_table == &g_functions ? bdev->ctxt : NULL;
}
