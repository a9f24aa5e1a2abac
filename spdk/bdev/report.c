#include "report.h"

static void write_group(struct spdk_json_write_ctx *w, const hierec_group *shape) {
    spdk_json_write_object_begin(w);
    spdk_json_write_named_uint32(w, "data", shape->data);
    spdk_json_write_named_uint32(w, "parity", shape->parity);
    spdk_json_write_named_uint32(w, "coupling", shape->coupling);
    spdk_json_write_object_end(w);
}

static void write_groups(struct spdk_json_write_ctx *w, const struct hb_layout *layout) {
    spdk_json_write_named_array_begin(w, "groups");
    for (uint32_t index = 0; index < layout->group_count; index++)
        write_group(w, &layout->groups[index].shape);
    spdk_json_write_array_end(w);
}

static const char *state_of_growth(struct vbdev *vbdev) {
    struct hb_array *array = &vbdev->array;
    const struct hb_layout *widest = hb_layout_widest(hb_array_layout(array));
    if (widest == &array->first_layout) return "idle";
    if (hb_layout_size(widest) == vbdev->bdev.blockcnt * vbdev->bdev.blocklen) return "done";
    hb_set absent = hb_members_added(&array->members) & ~atomic_load(&array->members.online);
    return absent || array->members.failed ? "waiting" : "running";
}

/* A growth has come as far as the new member that is furthest behind. */
static void write_growth(struct spdk_json_write_ctx *w, struct vbdev *vbdev) {
    struct hb_array *array = &vbdev->array;
    const struct hb_layout *widest = hb_layout_widest(hb_array_layout(array));
    uint64_t done = widest == &array->first_layout ? 0 : widest->stripe_count;
    HB_EACH(slot, hb_members_added(&array->members)) {
        done = spdk_min(done, atomic_load(&array->members.rebuild_offset[slot]));
    }
    spdk_json_write_named_object_begin(w, "growth");
    spdk_json_write_named_string(w, "state", state_of_growth(vbdev));
    spdk_json_write_named_uint64(w, "stripes_done", done);
    spdk_json_write_named_uint64(w, "percent", done * 100 / widest->stripe_count);
    if (widest != &array->first_layout) {
        spdk_json_write_name(w, "group");
        write_group(w, &widest->groups[widest->group_count - 1].shape);
    }
    spdk_json_write_object_end(w);
}

static void write_sweep(struct spdk_json_write_ctx *w, const char *name,
                        const struct hb_sweep *sweep, uint64_t stripes) {
    static const char *const states[] = {
        [HB_SWEEP_IDLE] = "idle",       [HB_SWEEP_RUNNING] = "running", [HB_SWEEP_DONE] = "done",
        [HB_SWEEP_STOPPED] = "stopped", [HB_SWEEP_FAILED] = "failed",
    };
    spdk_json_write_named_object_begin(w, name);
    spdk_json_write_named_string(w, "state", states[sweep->state]);
    spdk_json_write_named_uint64(w, "stripes_done", sweep->stripes_done);
    spdk_json_write_named_uint64(w, "percent", sweep->stripes_done * 100 / stripes);
    spdk_json_write_named_uint64(w, "mended_stripes", sweep->repaired_stripes);
    spdk_json_write_named_uint64(w, "bad_stripes", sweep->bad_stripes);
    if (sweep->bad_stripes)
        spdk_json_write_named_uint64(w, "first_bad_stripe", sweep->first_bad_stripe);
    spdk_json_write_object_end(w);
}

static void write_member(struct spdk_json_write_ctx *w, struct hb_array *array, uint32_t slot) {
    static const char *const flushes[] = {[BASE_FLUSH_SENT] = "sent",
                                          [BASE_FLUSH_DROPPED] = "dropped",
                                          [BASE_FLUSH_UNSUPPORTED] = "unsupported"};
    const struct hb_layout *layout = hb_layout_widest(hb_array_layout(array));
    const struct hb_device *device = array->members.devices[slot];
    const struct hb_member_stats *stats = &array->members.stats.members[slot];
    bool current = hb_members_current(&array->members) & hb_one(slot);
    bool online = atomic_load(&array->members.online) & hb_one(slot);

    spdk_json_write_object_begin(w);
    spdk_json_write_named_uint32(w, "member", slot);
    spdk_json_write_named_uint32(w, "group", layout->group_of[slot]);
    spdk_json_write_named_string(w, "role", layout->data & hb_one(slot) ? "data" : "parity");
    spdk_json_write_named_string(w, "state", !online ? "lost" : current ? "current" : "rebuilding");
    if (online) {
        spdk_json_write_named_string(w, "base_bdev", device->name);
        spdk_json_write_named_bool(w, "answering",
                                   !(hb_monitor_silent(&array->monitor) & hb_one(slot)));
        spdk_json_write_named_string(w, "flush", flushes[base_of(device)->flush]);
        spdk_json_write_named_bool(w, "unmap", atomic_load(&base_of(device)->unmaps));
    } else if (atomic_load(&array->members.offline) & hb_one(slot)) {
        spdk_json_write_named_string(w, "watched_bdev", device->name);
    }
    if (array->accepted_stale & hb_one(slot)) spdk_json_write_named_bool(w, "accepted_stale", true);
    spdk_json_write_named_uint64(w, "read_errors", stats->read_errors);
    spdk_json_write_named_uint64(w, "write_errors", stats->write_errors);
    spdk_json_write_named_uint64(w, "local_repairs", stats->local_repairs);
    spdk_json_write_named_uint64(w, "global_repairs", stats->global_repairs);
    spdk_json_write_named_uint64(w, "local_corrections", stats->local_corrections);
    spdk_json_write_named_uint64(w, "global_corrections", stats->global_corrections);
    spdk_json_write_named_uint64(w, "target_repairs", stats->target_repairs);
    spdk_json_write_named_uint64(w, "target_corrections", stats->target_corrections);
    spdk_json_write_object_end(w);
}

static const char *state_of(struct hb_array *array) {
    if (array->members.failed) return hb_retry_is_waiting(&array->stripes) ? "stalled" : "failed";
    if (hb_monitor_silent(&array->monitor) || array->recovery.is_running) return "stalled";
    hb_set well = hb_members_current(&array->members) |
                  (hb_members_added(&array->members) & atomic_load(&array->members.online));
    return well == atomic_load(&array->members.slots) ? "healthy" : "degraded";
}

static void write_bad_blocks(struct spdk_json_write_ctx *w, struct hb_array *array) {
    struct hb_extents extents;
    hb_bad_blocks_get(&array->metadata.bad_blocks, &extents);
    spdk_json_write_named_array_begin(w, "bad_blocks");
    for (uint32_t i = 0; i < extents.count; i++) {
        spdk_json_write_object_begin(w);
        spdk_json_write_named_uint64(w, "first", extents.list[i].first);
        spdk_json_write_named_uint64(w, "count", extents.list[i].end - extents.list[i].first);
        spdk_json_write_object_end(w);
    }
    spdk_json_write_array_end(w);
}

static void write_offload(struct spdk_json_write_ctx *w, struct hb_array *array) {
    spdk_json_write_named_array_begin(w, "offload");
    for (uint32_t group = 0; group < hb_array_layout(array)->group_count; group++) {
        spdk_json_write_object_begin(w);
        spdk_json_write_named_uint32(w, "group", group);
        spdk_json_write_named_bool(w, "on_target", hb_group_op_is_remote(&array->stripes, group));
        spdk_json_write_named_uint64(w, "commands", array->members.stats.groups[group].commands);
        spdk_json_write_named_uint64(w, "failed_commands",
                                     array->members.stats.groups[group].failed_commands);
        spdk_json_write_object_end(w);
    }
    spdk_json_write_array_end(w);
}

static uint32_t lease_ms(const struct hb_array *array) {
    return (uint32_t)(array->members.lease_time / HB_MILLISECOND);
}

static uint32_t io_timeout_sec(const struct hb_array *array) {
    return (uint32_t)(array->stripes.retries.timeout / HB_SECOND);
}

void report_stats(struct spdk_json_write_ctx *w, struct vbdev *vbdev) {
    struct hb_array *array = &vbdev->array;
    const struct hb_layout *layout = hb_array_layout(array);

    spdk_json_write_object_begin(w);
    spdk_json_write_named_string(w, "name", vbdev->bdev.name);
    spdk_json_write_named_uuid(w, "uuid", &vbdev->bdev.uuid);
    spdk_json_write_named_string(w, "state", state_of(array));
    spdk_json_write_named_uint64(w, "generation", array->metadata.superblock.sealed);
    spdk_json_write_named_bool(w, "verify", array->stripes.verify);
    spdk_json_write_named_uint32(w, "superblock_format", array->metadata.format);
    spdk_json_write_named_bool(w, "journal", array->stripes.journal.label.is_on);
    spdk_json_write_named_uint32(w, "journal_size_kb",
                                 array->metadata.superblock.journal_size >> 10);
    spdk_json_write_named_uint32(w, "sweep_mib_per_sec", array->stripes.sweep_rate);
    spdk_json_write_named_uint32(w, "lease_ms", lease_ms(array));
    spdk_json_write_named_uint32(w, "io_timeout_sec", io_timeout_sec(array));
    spdk_json_write_named_bool(w, "needs_scrub",
                               array->stripes.resync_offset < layout->stripe_count);
    spdk_json_write_named_string(w, "kernel", hierec_code_kernel_name(layout->code));
    write_groups(w, layout);
    spdk_json_write_named_bool(w, "rotate_parity", layout->rotates);
    spdk_json_write_named_uint32(w, "strip_size_kb", layout->strip_size >> 10);
    spdk_json_write_named_uint64(w, "stripes", layout->stripe_count);
    spdk_json_write_named_uint32(w, "stripe_buffers", array->stripe_buffers);
    spdk_json_write_named_uint64(w, "uncorrectable", array->members.stats.uncorrectable);
    spdk_json_write_named_uint64(w, "parity_rewrites", array->members.stats.parity_rewrites);
    write_bad_blocks(w, array);
    if (array->stripes.probes.is_on) write_offload(w, array);
    write_sweep(w, "scrub", &array->scrub, layout->stripe_count);
    write_sweep(w, "rebuild", &array->rebuild, layout->stripe_count);
    write_growth(w, vbdev);
    spdk_json_write_named_array_begin(w, "members");
    HB_EACH(slot, atomic_load(&array->members.slots)) {
        write_member(w, array, slot);
    }
    spdk_json_write_array_end(w);
    spdk_json_write_object_end(w);
}

int report_driver_info(void *ctx, struct spdk_json_write_ctx *w) {
    spdk_json_write_name(w, "hierec");
    report_stats(w, ctx);
    return 0;
}

void report_assemble_call(struct spdk_json_write_ctx *w, const struct params *params) {
    spdk_json_write_object_begin(w);
    spdk_json_write_named_string(w, "method", "bdev_hierec_assemble");
    spdk_json_write_named_object_begin(w, "params");
    spdk_json_write_named_string(w, "name", params->name);
    spdk_json_write_named_array_begin(w, "base_bdevs");
    for (size_t i = 0; i < params->bases.count; i++)
        spdk_json_write_string(w, params->bases.names[i]);
    spdk_json_write_array_end(w);
    spdk_json_write_named_bool(w, "verify", params->verify);
    spdk_json_write_named_uint32(w, "stripe_buffers", params->stripe_buffers);
    spdk_json_write_named_bool(w, "wait", true);
    if (params->wait_timeout_sec != PARAMS_DEFAULT_WAIT_TIMEOUT)
        spdk_json_write_named_uint32(w, "wait_timeout_sec", params->wait_timeout_sec);
    if (params->sweep_rate)
        spdk_json_write_named_uint32(w, "sweep_mib_per_sec", params->sweep_rate);
    if (params->lease_ms != PARAMS_DEFAULT_LEASE)
        spdk_json_write_named_uint32(w, "lease_ms", params->lease_ms);
    if (params->io_timeout_sec != PARAMS_DEFAULT_IO_TIMEOUT)
        spdk_json_write_named_uint32(w, "io_timeout_sec", params->io_timeout_sec);
    if (params->blocks) spdk_json_write_named_bool(w, "block", true);
    if (params->block_after) spdk_json_write_named_string(w, "block_after", params->block_after);
    if (params->offload) spdk_json_write_named_bool(w, "offload", true);
    if (params->trust_unmap) spdk_json_write_named_bool(w, "trust_unmap", true);
    if (params->placeholder) spdk_json_write_named_bool(w, "stand_in", true);
    spdk_json_write_object_end(w);
    spdk_json_write_object_end(w);
}

/* A configuration lists bdevs in the order of their making, except that NVMe controllers come
 * before them all. */
static char *last_later_member(struct spdk_bdev *bdev, const struct params_names *names) {
    char *last = NULL;
    while ((bdev = spdk_bdev_next(bdev))) {
        if (strcmp(spdk_bdev_get_module_name(bdev), "nvme") == 0) continue;
        for (size_t i = 0; i < names->count; i++)
            if (strcmp(names->names[i], spdk_bdev_get_name(bdev)) == 0) last = names->names[i];
    }
    return last;
}

/* Never a create, and never with force: loading a saved configuration cannot cost data. */
void report_config(struct spdk_bdev *bdev, struct spdk_json_write_ctx *w) {
    struct vbdev *vbdev = bdev->ctxt;
    struct hb_array *array = &vbdev->array;
    struct params params = {.name = bdev->name,
                            .verify = array->stripes.verify,
                            .offload = array->stripes.probes.is_on,
                            .trust_unmap = vbdev->bases.trusts_unmap,
                            .stripe_buffers = array->stripe_buffers,
                            .sweep_rate = array->stripes.sweep_rate,
                            .lease_ms = lease_ms(array),
                            .io_timeout_sec = io_timeout_sec(array),
                            .wait_timeout_sec = vbdev->wait_timeout_sec,
                            .placeholder = vbdev->needs_placeholder};
    /* A failed array needs the members whose loss it could not record. */
    hb_set online = atomic_load(&array->members.online);
    HB_EACH(slot, online | (array->members.failed ? atomic_load(&array->metadata.trusted) : 0)) {
        const char *name =
            online & hb_one(slot) ? array->members.devices[slot]->name : vbdev->member_names[slot];
        if (name) params.bases.names[params.bases.count++] = (char *)name;
    }
    /* The calls that use the array fail unless it is up by the end of the bdev subsystem's calls.
     */
    if (params.wait_timeout_sec) params.block_after = last_later_member(bdev, &params.bases);
    params.blocks = params.wait_timeout_sec && !params.block_after;
    report_assemble_call(w, &params);
}
