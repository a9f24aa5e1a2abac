#include "rig.h"

#include <stdlib.h>
#include <string.h>

#include "model.h"

const struct plan TWO_621 = {2, {{6, 2, 1}, {6, 2, 1}}};
const struct plan TWO_631 = {2, {{6, 3, 1}, {6, 3, 1}}};
const struct plan UNEQUAL = {3, {{3, 2, 1}, {5, 4, 2}, {2, 1, 0}}};
const struct plan RS_4_2 = {1, {{4, 2, 0}}};
const struct plan MIRROR = {1, {{1, 1, 0}}};

struct rig rig;
struct rig_next rig_next;
static uint32_t g_first_groups;

const struct plan *some_plan(uint32_t number) {
    static const struct plan *const plans[] = {&TWO_621, &TWO_631, &UNEQUAL, &RS_4_2, &MIRROR};
    return plans[number % 5];
}

static uint32_t members_in(size_t groups) {
    uint32_t count = 0;
    while (groups--) count += rig.plan->groups[groups].data + rig.plan->groups[groups].parity;
    return count;
}

static uint32_t data_in(size_t groups) {
    uint32_t count = 0;
    while (groups--) count += rig.plan->groups[groups].data;
    return count;
}

uint32_t rig_slot(uint64_t stripe, uint32_t shard) {
    uint32_t group = 0;
    while (members_in(group + 1) <= shard) group++;
    uint32_t first = members_in(group), count = members_in(group + 1) - first;
    return rig.rotates ? first + (uint32_t)((shard - first + stripe) % count) : shard;
}

uint64_t rig_address(uint64_t stripe, uint32_t strip) {
    uint32_t groups = g_first_groups;
    while (data_in(groups) <= strip) groups++;
    uint32_t before = groups == g_first_groups ? 0 : data_in(groups - 1);
    return (before * STRIPES + stripe * (data_in(groups) - before) + (strip - before)) * STRIP;
}

void rig_follow_array(void) {
    if (!rig.array || !rig.array->running) return;
    rig.group_count = hb_layout_widest(rig_layout())->group_count;
    rig.member_count = hb_layout_widest(rig_layout())->member_count;
}

void rig_init(const struct plan *plan, uint32_t block_size) {
    rig = (struct rig){.plan = plan,
                       .rotates = rig_next.rotates,
                       .group_count = (uint32_t)plan->group_count - rig_next.later_groups,
                       .stripe_buffers = 4,
                       .io_timeout = HB_DEFAULT_IO_TIMEOUT};
    rig_next = (struct rig_next){0};
    g_first_groups = rig.group_count;
    rig.member_count = members_in(rig.group_count);
    rig.disk_count = members_in(plan->group_count) + SPARES;
    for (uint32_t i = 0; i < rig.disk_count; i++)
        disk_init(&rig.disks[i], i, block_size, strip_offset(STRIPES));
}

void rig_fini(void) {
    if (rig.array) rig_stop();
    for (uint32_t i = 0; i < rig.disk_count; i++) disk_fini(&rig.disks[i]);
}

void rig_give_journal_room(void) {
    rig.journal = true;
    rig.journal_size = 2 * HB_HEADER_SIZE;
    for (uint32_t i = 0; i < rig.disk_count; i++) {
        disk_fini(&rig.disks[i]);
        disk_init(&rig.disks[i], i, rig.disks[i].device.block_size, strip_offset(STRIPES));
    }
}

static void start(const struct plan *plan, bool verify, bool journal) {
    rig_init(plan, SECTOR);
    rig.verify = verify;
    rig.journal = journal;
    CHECK_EQ(rig_create(), 0);
    model_init();
}

void rig_start(const struct plan *plan, bool verify) { start(plan, verify, false); }
void rig_start_either(const struct plan *plan, uint32_t seed) { start(plan, seed & 1, seed & 2); }
void rig_start_journaled(const struct plan *plan, bool verify) { start(plan, verify, true); }

void rig_turn_into_format(uint32_t format) {
    for (uint32_t i = 0; i < rig.member_count * HB_SUPERBLOCK_COPIES; i++) {
        struct disk *disk = &rig.disks[i / 2];
        struct hb_superblock sb;
        uint64_t at = i % 2 * HB_SUPERBLOCK_STRIDE;
        CHECK_EQ(hb_superblock_decode(disk->bytes + at, &sb), HB_SUPERBLOCK_VALID);
        sb.format = format;
        hb_superblock_encode(&sb, disk->bytes + at);
        hb_superblock_encode(&sb, disk->flushed + at);
    }
}

static void call_ended(void *arg, const struct hb_error *error) {
    (void)arg;
    CHECK(rig.busy);
    rig.busy = false;
    rig.error = error ? *error : (struct hb_error){0};
}

static void start_ended(void *arg, const struct hb_error *error) {
    call_ended(arg, error);
    if (error && !rig.array->members.stopping) rig_begin_stop();
    for (uint32_t i = 1; !error && i < CHANNELS; i++)
        CHECK_EQ(hb_channel_prepare(&rig.channels[i]), 0);
}

static void free_array(void) {
    for (uint32_t i = 0; i < CHANNELS; i++) hb_channel_fini(&rig.channels[i]);
    hb_array_fini(rig.array);
    free(rig.array);
    rig.array = sim_array = NULL;
}

static bool new_array(void) {
    CHECK(!rig.array);
    rig.array = sim_array = calloc(1, sizeof *rig.array);
    for (uint32_t i = 0; i < CHANNELS; i++)
        rig.channels[i] = (struct hb_channel){.stripes = &rig.array->stripes};
    for (uint32_t i = 0; i < rig.disk_count; i++)
        rig.disks[i].released = rig.disks[i].is_releasing = false;
    rig.array->stripes.probes.is_on = rig.offload;
    rig.busy = !hb_array_init(rig.array, rig.channels, rig.stripe_buffers, rig.verify, &rig.error);
    if (rig.busy)
        rig.array->stripes.retries.timeout = rig.io_timeout;
    else
        free_array();
    return rig.busy;
}

void rig_begin_create(const struct hb_shape *shape, struct hb_device **devices, size_t count) {
    if (new_array())
        hb_array_create(rig.array, shape, devices, count, rig.force, start_ended, NULL);
}

void rig_begin_assemble(hb_set disks) {
    struct hb_device *devices[HB_MAX_MEMBERS] = {0};
    uint32_t count = 0;
    HB_EACH(disk, disks) {
        uint32_t at = below(count + 1);
        devices[count++] = devices[at];
        devices[at] = &rig.disks[disk].device;
    }
    rig.assembly.force = rig.force;
    if (new_array()) hb_array_assemble(rig.array, &rig.assembly, devices, count, start_ended, NULL);
}

static void begin_replace(uint32_t slot, uint32_t disk, enum hb_replacement kind) {
    rig.busy = true;
    rig.disks[disk].released = false;
    hb_array_replace(rig.array, slot, &rig.disks[disk].device, kind, call_ended, NULL);
}

void rig_begin_replace(uint32_t slot, uint32_t disk) {
    begin_replace(slot, disk, rig.force ? HB_EVEN_IF_USED : HB_IF_UNUSED);
}

void rig_begin_return(uint32_t slot, uint32_t disk) { begin_replace(slot, disk, HB_ONLY_A_RETURN); }

void rig_begin_add_group(const uint32_t *disks) {
    struct hb_device *devices[HB_MAX_MEMBERS];
    uint32_t count = members_in(rig.group_count + 1) - rig.member_count;
    for (uint32_t i = 0; i < count; i++) {
        struct disk *disk = &rig.disks[disks ? disks[i] : rig.member_count + i];
        disk->released = false;
        devices[i] = &disk->device;
    }
    rig.busy = true;
    hb_array_add_group(rig.array, &rig.plan->groups[rig.group_count], devices, count, rig.force,
                       call_ended, NULL);
}

int rig_wait(void) {
    while (rig.busy) CHECK(sim_step());
    rig_follow_array();
    if (rig.array && rig.array->members.stopping) rig_stop();
    return rig.error.code;
}

void rig_devices(struct hb_device **devices) {
    HB_EACH(disk, first_disks()) {
        devices[disk] = &rig.disks[disk].device;
    }
}

int rig_create(void) {
    struct hb_device *devices[HB_MAX_MEMBERS];
    rig_devices(devices);
    rig_begin_create(&(struct hb_shape){rig.plan->groups, rig.group_count, STRIP, rig.journal,
                                        rig.journal_size, rig.rotates},
                     devices, rig.member_count);
    return rig_wait();
}

int rig_assemble(hb_set disks) {
    rig_begin_assemble(disks);
    return rig_wait();
}

int rig_replace(uint32_t slot, uint32_t disk) {
    rig_begin_replace(slot, disk);
    return rig_wait();
}

void rig_scrub(void) {
    CHECK_EQ(hb_scrub_start(&rig.array->scrub, &rig.error), 0);
    sim_run();
    CHECK_EQ(rig.array->scrub.state, HB_SWEEP_DONE);
    CHECK_EQ(rig.array->scrub.stripes_done, STRIPES);
}

static void stopped(void *arg) {
    (void)arg;
    CHECK(!rig.busy);
    CHECK_EQ(rig.array->stripes.pool.available.room,
             rig.array->stripes.pool.available.room ? rig.stripe_buffers : 0);
    for (uint32_t i = 0; i < rig.disk_count; i++) CHECK_EQ(rig.disks[i].in_flight, 0);
}

void rig_begin_stop(void) { hb_array_stop(rig.array, stopped, NULL); }

void rig_stop(void) {
    if (!rig.array->members.stopping) rig_begin_stop();
    sim_run();
    CHECK(!rig.array->stopped);
    free_array();
}

void rig_crash(void) {
    sim_forget();
    free(rig.array->admin.labels);
    hb_layout_free(rig.array->admin.grown);
    free_array();
    rig.busy = false;
    for (uint32_t i = 0; i < rig.disk_count; i++) {
        if (i >= HB_MAX_MEMBERS || !(rig.keeps_power & hb_one(i))) disk_lose_power(&rig.disks[i]);
        rig.disks[i].in_flight = 0;
    }
    model_crash();
}

void rig_remove(uint32_t slot) {
    disk_set_dead(member_disk(slot), true);
    hb_array_removed(rig.array, &member_disk(slot)->device);
}

void rig_damage_entry(struct disk *disk, uint32_t column, bool in_header) {
    uint64_t at = HB_SUPERBLOCK_SIZE;
    while (memcmp(disk->bytes + at, disk->bytes + strip_offset(0) + column, SECTOR))
        at += HB_ENTRY_HEADER;
    CHECK(at < strip_offset(0));
    at -= in_header ? HB_ENTRY_HEADER - 20 : 0;
    disk->flushed[at] = disk->bytes[at] ^= 1;
}

void rig_reset_counts(void) {
    for (uint32_t i = 0; i < rig.disk_count; i++)
        rig.disks[i].reads = rig.disks[i].writes = rig.disks[i].flushes = 0;
}

uint32_t rig_reads(hb_set disks) {
    uint32_t sum = 0;
    HB_EACH(disk, disks) {
        sum += rig.disks[disk].reads;
    }
    return sum;
}

uint32_t rig_writes(hb_set disks) {
    uint32_t sum = 0;
    HB_EACH(disk, disks) {
        sum += rig.disks[disk].writes;
    }
    return sum;
}

void rig_check_parity(void) {
    const uint8_t *shards[HB_MAX_MEMBERS];
    hierec_code *code;
    CHECK_EQ(hb_members_current(&rig.array->members), first_disks());
    CHECK_EQ(hierec_code_new_format(rig.plan->groups, rig.group_count, HIEREC_FORMAT_2, &code),
             HIEREC_OK);
    for (uint32_t stripe = 0; stripe < STRIPES; stripe++) {
        for (uint32_t shard = 0; shard < rig.member_count; shard++)
            shards[shard] = member_disk(rig_slot(stripe, shard))->bytes + strip_offset(stripe);
        CHECK_EQ(hierec_verify(code, shards, rig.member_count, STRIP, NULL), HIEREC_OK);
    }
    hierec_code_free(code);
}
