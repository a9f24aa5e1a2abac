#include "bases.h"

#include <spdk/log.h>
#include <spdk/module/bdev/nvme.h>
#include <spdk/nvme.h>
#include <spdk/string.h>

#include "format/command.h"

/* An application need not have the NVMe module. */
#pragma weak spdk_bdev_nvme_get_opts
#pragma weak spdk_nvme_ns_get_max_io_xfer_size

static void on_event(enum spdk_bdev_event_type type, struct spdk_bdev *bdev, void *ctx) {
    struct base *base = ctx;
    /* SPDK lets a bdev that is open grow, but not shrink. */
    if (type == SPDK_BDEV_EVENT_RESIZE && !atomic_load(&base->gone)) {
        base->device.size = spdk_bdev_get_num_blocks(bdev) * base->device.block_size;
        if (base->set->resized) base->set->resized(base);
    }
    if (type != SPDK_BDEV_EVENT_REMOVE) return;
    atomic_store(&base->gone, true);
    base->set->removed(base);
}

static void on_timeout(void *base, struct spdk_bdev_io *bdev_io) {
    (void)bdev_io;
    atomic_store(&((struct base *)base)->timed_out, true);
}

/* SPDK refuses this kind of claim while any other descriptor is open for writing. */
static int claim_for_writing(struct spdk_bdev_desc *desc) {
    return spdk_bdev_module_claim_bdev_desc(desc, SPDK_BDEV_CLAIM_READ_MANY_WRITE_ONE, NULL,
                                            spdk_bdev_module_list_find(MODULE_NAME));
}

static void ignore_event(enum spdk_bdev_event_type type, struct spdk_bdev *bdev, void *ctx) {
    (void)type, (void)bdev, (void)ctx;
}

/* Opening for writing fails if the bdev is claimed, and the claim then fails if it has a writer. */
bool base_has_unclaimed_writer(const char *name) {
    struct spdk_bdev_desc *desc;
    if (!spdk_bdev_get_by_name(name) || spdk_bdev_open_ext(name, true, ignore_event, NULL, &desc))
        return false;
    bool has_writer = claim_for_writing(desc) == -EPERM;
    spdk_bdev_close(desc);
    return has_writer;
}

static int claim(struct base *base, struct hb_error *error) {
    struct spdk_bdev_module *module = spdk_bdev_module_list_find(MODULE_NAME);
    struct spdk_bdev *bdev = base->bdev;
    if (strcmp(bdev->name, base->set->name) == 0 && bdev->module == module)
        return hb_fail(error, -EINVAL, "%s cannot be its own member", bdev->name);
    if (spdk_bdev_get_md_size(bdev) || spdk_bdev_is_zoned(bdev) ||
        spdk_bdev_get_write_unit_size(bdev) > 1)
        return hb_fail(error, -ENOTSUP, "%s has metadata, zones or a write unit", bdev->name);
    return claim_for_writing(base->desc) ? hb_fail(error, -EBUSY, "%s is in use", bdev->name) : 0;
}

static int open_bdev(struct base *base, const char *name, struct hb_error *error) {
    while (base->index < MAX_BASES && base->set->bases[base->index]) base->index++;
    if (base->index == MAX_BASES)
        return hb_fail(error, -EINVAL, "too many members: the limit is %d", HB_MAX_MEMBERS);

    int code = spdk_bdev_open_ext(name, false, on_event, base, &base->desc);
    if (code == -ENODEV) return hb_fail(error, code, "there is no bdev named %s", name);
    if (code) return hb_fail(error, code, "cannot open %s: %s", name, spdk_strerror(-code));
    base->bdev = spdk_bdev_desc_get_bdev(base->desc);
    code = claim(base, error);
    if (!code && spdk_bdev_set_timeout(base->desc, base->set->timeout_sec, on_timeout, base))
        code = hb_fail(error, -ENOMEM, "out of memory");
    if (code) spdk_bdev_close(base->desc);
    return code;
}

static bool is_of_module(const struct base *base, const char *module) {
    return strcmp(spdk_bdev_get_module_name(base->bdev), module) == 0;
}

static bool is_nvme(const struct base *base) { return is_of_module(base, "nvme"); }

/* Nothing is known of what lies under a virtual bdev. */
static bool is_local(const struct base *base) {
    return is_of_module(base, "aio") || is_of_module(base, "uring") || is_of_module(base, "malloc");
}

/* An unmap that left old bytes would spoil the parity. NVMe lets a drive ignore one, and a logical
 * volume may show its snapshot again, so only the operator can vouch for those. */
static bool unmap_leaves_zeros(const struct base *base) {
    return spdk_bdev_io_type_supported(base->bdev, SPDK_BDEV_IO_TYPE_UNMAP) &&
           (base->set->trusts_unmap || is_of_module(base, "aio") || is_of_module(base, "malloc") ||
            is_of_module(base, MODULE_NAME));
}

static uint32_t command_data(const struct base *base) {
    if (!spdk_bdev_io_type_supported(base->bdev, SPDK_BDEV_IO_TYPE_NVME_IO)) return 0;
    struct spdk_nvme_ns *namespace = is_nvme(base) ? spdk_bdev_get_module_ctx(base->desc) : NULL;
    return namespace && spdk_nvme_ns_get_max_io_xfer_size
               ? spdk_nvme_ns_get_max_io_xfer_size(namespace)
               : HB_COMMAND_DATA;
}

static bool nvme_drops_flushes(void) {
    struct spdk_bdev_nvme_opts options = {0};
    if (spdk_bdev_nvme_get_opts) spdk_bdev_nvme_get_opts(&options, sizeof options);
    return !options.enable_flush;
}

static enum base_flush examine_flush(const struct base *base) {
    struct spdk_bdev *bdev = base->bdev;
    if (!spdk_bdev_io_type_supported(bdev, SPDK_BDEV_IO_TYPE_FLUSH)) {
        SPDK_WARNLOG(
            "%s: %s takes no flush: if it has a cache, a power cut can lose flushed writes\n",
            base->set->name, bdev->name);
        return BASE_FLUSH_UNSUPPORTED;
    }
    if (is_nvme(base) && spdk_bdev_has_write_cache(bdev) && nvme_drops_flushes()) {
        SPDK_WARNLOG("%s: %s drops flushes: set enable_flush in bdev_nvme_set_options\n",
                     base->set->name, bdev->name);
        return BASE_FLUSH_DROPPED;
    }
    return BASE_FLUSH_SENT;
}

struct base *base_open(struct base_set *set, const char *name, struct hb_error *error) {
    struct base *base = calloc(1, sizeof *base);
    if (!base) {
        hb_fail(error, -ENOMEM, "out of memory");
        return NULL;
    }
    base->set = set;
    if (open_bdev(base, name, error)) {
        free(base);
        return NULL;
    }
    base->device.name = spdk_bdev_get_name(base->bdev);
    base->device.block_size = spdk_bdev_get_block_size(base->bdev);
    base->device.size = spdk_bdev_get_num_blocks(base->bdev) * base->device.block_size;
    base->device.command_data = command_data(base);
    base->device.is_local = is_local(base);
    base->flush = examine_flush(base);
    base->unmaps = unmap_leaves_zeros(base);
    set->bases[base->index] = base;
    return base;
}

struct base *base_find(struct base_set *set, const char *name) {
    struct spdk_bdev *bdev = spdk_bdev_get_by_name(name);
    for (int index = 0; index < MAX_BASES; index++) {
        struct base *base = set->bases[index];
        if (base && base->bdev == bdev) return base;
    }
    return NULL;
}

bool base_set_is_empty(const struct base_set *set) {
    for (int index = 0; index < MAX_BASES; index++)
        if (set->bases[index]) return false;
    return true;
}

void base_channels_init(struct base_channels *channels) {
    channels->thread = spdk_get_thread();
    reserve_init(&channels->reserve);
}

struct spdk_io_channel *base_get_channel(struct base_channels *channels, struct base *base) {
    struct base_channel *channel = &channels->bases[base->index];
    if (atomic_load(&base->gone)) return NULL;
    if (!channel->channel) channel->channel = spdk_bdev_get_io_channel(base->desc);
    channel->base = base;
    channel->owner = channels;
    return channel->channel;
}

static void put_channel(struct base_channels *channels, struct base_channel *channel) {
    if (!channel->channel) return;
    reserve_leave(&channels->reserve, channel->channel);
    spdk_put_io_channel(channel->channel);
    channel->channel = NULL;
}

void base_channels_fini(struct base_channels *channels) {
    reserve_fini(&channels->reserve);
    for (int index = 0; index < MAX_BASES; index++) put_channel(channels, &channels->bases[index]);
    hb_channel_fini(&channels->core);
}

static void end_refill(void *arg) {
    struct base_channels *channels = arg;
    struct base_channel *channel = channels->refill_from;
    channels->refill_from = NULL;
    base_io_ended(channels, channel);
    spdk_put_io_channel(spdk_io_channel_from_ctx(channels));
}

static void refilled(struct spdk_bdev_io *bdev_io, bool ok, void *arg) {
    struct base_channels *channels = arg;
    (void)ok;
    reserve_give_back(&channels->reserve, bdev_io, channels->refill.channel);
    end_refill(channels);
}

/* An unmap of no blocks takes a bdev_io, and ends without reaching the device. */
static int take_refill(struct taker *taker) {
    struct base_channels *channels = SPDK_CONTAINEROF(taker, struct base_channels, refill);
    int code = spdk_bdev_unmap_blocks(channels->refill_from->base->desc, taker->channel, 0, 0,
                                      refilled, channels);
    if (code && code != -ENOMEM) spdk_thread_send_msg(channels->thread, end_refill, channels);
    return code;
}

void base_channels_refill(struct base_channels *channels) {
    for (int index = 0; index < MAX_BASES && !channels->refill_from; index++) {
        struct base_channel *channel = &channels->bases[index];
        if (!reserve_is_empty(&channels->reserve)) return;
        if (!channel->channel || atomic_load(&channel->base->gone)) continue;
        spdk_io_channel_ref(spdk_io_channel_from_ctx(channels));
        channel->in_flight++;
        channels->refill_from = channel;
        channels->refill = (struct taker){take_refill, channel->base->bdev, channel->channel, {0}};
        reserve_submit(&channels->reserve, &channels->refill);
    }
}

static struct base_channels *visited(struct spdk_io_channel_iter *iter) {
    return spdk_io_channel_get_ctx(spdk_io_channel_iter_get_channel(iter));
}

static void attach_channel(struct spdk_io_channel_iter *iter) {
    bool ok = base_get_channel(visited(iter), spdk_io_channel_iter_get_ctx(iter));
    base_channels_refill(visited(iter));
    spdk_for_each_channel_continue(iter, ok ? 0 : -ENODEV);
}

static void channels_attached(struct spdk_io_channel_iter *iter, int status) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    void (*then)(void *arg, bool ok) = base->attached;
    base->attached = NULL;
    then(base->attached_arg, status == 0);
}

void base_attach(struct base *base, void (*then)(void *arg, bool ok), void *arg) {
    base->attached = then;
    base->attached_arg = arg;
    spdk_for_each_channel(base->set, attach_channel, base, channels_attached);
}

static void leave_if_drained(struct base_channels *channels, struct base_channel *channel) {
    struct spdk_io_channel_iter *closer = channel->closer;
    if (channel->in_flight || !closer) return;
    channel->closer = NULL;
    put_channel(channels, channel);
    base_channels_refill(channels);
    spdk_for_each_channel_continue(closer, 0);
}

void base_io_ended(struct base_channels *channels, struct base_channel *channel) {
    channel->in_flight--;
    leave_if_drained(channels, channel);
}

static void drain_channel(struct spdk_io_channel_iter *iter) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    struct base_channel *channel = &visited(iter)->bases[base->index];
    channel->closer = iter;
    leave_if_drained(visited(iter), channel);
}

static void channels_drained(struct spdk_io_channel_iter *iter, int status) {
    struct base *base = spdk_io_channel_iter_get_ctx(iter);
    struct base_set *set = base->set;
    (void)status;

    set->bases[base->index] = NULL;
    if (base->released) base->released(base->released_arg, &base->device);

    spdk_bdev_close(base->desc);
    if (base->closed) base->closed(base->closed_arg);
    free(base);
    set->base_closed(set);
}

void base_close(struct base *base) {
    if (base->closing || base->attached) return;
    base->closing = true;
    atomic_store(&base->gone, true);
    spdk_for_each_channel(base->set, drain_channel, base, channels_drained);
}
