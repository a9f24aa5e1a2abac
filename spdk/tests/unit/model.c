#include "model.h"

#include <string.h>

#define SLOTS 32u
#define LOADED_SLOTS 12u /* that the random load uses */
#define MAX_STRIPE (HB_MAX_MEMBERS * STRIP)
#define MAX_SECTORS (STRIPES * MAX_STRIPE / SECTOR)
#define MAX_IOVS 40

/* Each write gives its sectors the next version, from which their bytes follow. */
static struct sector {
    uint32_t oldest, newest; /* that a read may return */
    uint32_t flushed, acknowledged, issued;
    bool busy;
} g_sectors[MAX_SECTORS];

static struct slot {
    struct hb_request request;
    bool busy, ok, may_fail;
    uint64_t started_at;
    struct iovec iov[MAX_IOVS];
    uint8_t bytes[MAX_STRIPE];
} g_slots[SLOTS];

static uint32_t g_flushing[MAX_SECTORS]; /* what the flush in flight makes durable */
static bool g_flush_in_flight;

struct model model;

/* The version that each sector was last given by zeroing. */
static uint32_t g_zeroed[MAX_SECTORS];

static uint32_t sector_count(void) { return STRIPES * rig.member_count * STRIP / SECTOR; }

static void contents(uint8_t *bytes, uint32_t sector, uint32_t version) {
    uint64_t state = (uint64_t)sector << 32 | (model.sparse ? 1 : version);
    for (uint32_t at = 0; at < SECTOR; at += sizeof state) {
        state = version ? (state ^ state >> 29) * 0x9e3779b97f4a7c15u + at : 0;
        memcpy(bytes + at, &state, sizeof state);
    }
    memcpy(bytes, &version, sizeof version);
}

static uint32_t version_of(const uint8_t *bytes, uint32_t number) {
    uint32_t version, newest = g_sectors[number].newest;
    memcpy(&version, bytes, sizeof version);
    return version ? version : g_zeroed[number] < newest ? g_zeroed[number] : newest;
}

bool model_allows(uint32_t number, const uint8_t *bytes) {
    uint8_t expected[SECTOR];
    uint32_t stored, version = version_of(bytes, number);
    memcpy(&stored, bytes, sizeof stored);
    contents(expected, number, stored);
    return version >= g_sectors[number].oldest && version <= g_sectors[number].newest &&
           !memcmp(bytes, expected, SECTOR);
}

static void check_sector(const uint8_t *bytes, uint32_t number) {
    struct sector *sector = &g_sectors[number];
    uint32_t version = version_of(bytes, number);
    if (model.unjudged_stripes >> hb_layout_locate(rig_layout(), number * SECTOR).stripe & 1)
        return;
    if (!model_allows(number, bytes))
        test_fail(__FILE__, __LINE__, "rule 1: sector %u is wrong: version %u, for %u to %u",
                  number, version, sector->oldest, sector->newest);
    /* Once seen, it must stay. A write that failed may still come or go. */
    if (!model.may_fail) sector->oldest = sector->acknowledged = sector->newest = version;
}

static void flush_ended(bool ok) {
    for (uint32_t i = 0; i < sector_count(); i++) {
        struct sector *sector = &g_sectors[i];
        if (ok) sector->flushed = g_flushing[i];
        if (model.loses_unflushed) sector->oldest = sector->flushed;
        if (model.loses_unflushed && !ok) sector->acknowledged = sector->flushed;
    }
    g_flush_in_flight = false;
}

static void completed(struct hb_request *request, bool ok) {
    struct slot *slot = (struct slot *)request;
    CHECK(slot->busy);
    CHECK(ok || slot->may_fail);
    slot->busy = false;
    slot->ok = ok;
    model.in_flight--;
    model.failures += !ok;

    if (model.ended) model.ended(request, ok, slot->started_at);
    if (request->kind == HB_FLUSH) flush_ended(ok);
    for (uint32_t at = 0; at < request->len; at += SECTOR) {
        uint32_t number = (uint32_t)((request->offset + at) / SECTOR);
        g_sectors[number].busy = false;
        if (ok && request->kind == HB_READ) check_sector(slot->bytes + at, number);
        if (!ok || request->kind == HB_READ) continue;
        g_sectors[number].acknowledged = g_sectors[number].newest;
        if (!model.loses_unflushed) g_sectors[number].oldest = g_sectors[number].newest;
    }
}

/* Mostly in one piece; else cut at sectors, or at any byte. Pieces may be empty. */
static int cut(struct slot *slot, uint32_t len) {
    int count = below(2) ? 1 : 1 + (int)below(MAX_IOVS);
    uint32_t unit = below(2) ? SECTOR : 1, at = 0;
    for (int i = 0; i < count; i++) {
        uint32_t part = i + 1 < count ? below((len - at) / unit / 4 + 1) * unit : len - at;
        slot->iov[i] = (struct iovec){slot->bytes + at, part};
        at += part;
    }
    return count;
}

static void submit_on(uint32_t channel, struct slot *slot, enum hb_request_kind kind,
                      uint64_t offset, uint32_t len, bool may_fail) {
    for (uint32_t at = 0; at < len; at += SECTOR) {
        uint32_t number = (uint32_t)((offset + at) / SECTOR);
        struct sector *sector = &g_sectors[number];
        sector->busy = true;
        if (kind == HB_WRITE) contents(slot->bytes + at, number, sector->newest = ++sector->issued);
        if (kind == HB_ZERO || kind == HB_UNMAP)
            g_zeroed[number] = sector->newest = ++sector->issued;
    }
    if (kind == HB_READ) memset(slot->bytes, 0xaa, len);
    if (kind == HB_FLUSH) {
        for (uint32_t i = 0; i < sector_count(); i++) g_flushing[i] = g_sectors[i].acknowledged;
        g_flush_in_flight = true;
    }

    memset(&slot->request, 0xaa, sizeof slot->request); /* SPDK does not clear it either */
    slot->request.channel = &rig.channels[channel];
    slot->request.kind = kind;
    slot->request.iov = slot->iov;
    slot->request.iov_offset = 0;
    slot->request.iov_count = cut(slot, len);
    slot->request.offset = offset;
    slot->request.len = len;
    slot->request.done = completed;
    slot->busy = true;
    slot->started_at = hb_host_now();
    slot->may_fail = may_fail;
    model.in_flight++;
    hb_request_submit(&slot->request);
}

static void submit(struct slot *slot, enum hb_request_kind kind, uint64_t offset, uint32_t len,
                   bool may_fail) {
    submit_on(below(CHANNELS), slot, kind, offset, len, may_fail);
}

/* Returns whether no request in flight has any of these sectors. */
static bool is_free(uint64_t offset, uint32_t len) {
    for (uint32_t at = 0; at < len; at += SECTOR)
        if (g_sectors[(offset + at) / SECTOR].busy) return false;
    return true;
}

static bool submit_among(uint32_t slots, uint32_t channel, enum hb_request_kind kind,
                         uint64_t offset, uint32_t len) {
    struct slot *slot = g_slots;
    while (slot < g_slots + slots && slot->busy) slot++;
    if (slot == g_slots + slots || !is_free(offset, len)) return false;
    submit_on(channel, slot, kind, offset, len, model.may_fail);
    return true;
}

bool model_submit_write(uint32_t channel, uint64_t offset, uint32_t len) {
    return submit_among(SLOTS, channel, HB_WRITE, offset, len);
}

bool model_submit_read(uint32_t channel, uint64_t offset, uint32_t len) {
    return submit_among(SLOTS, channel, HB_READ, offset, len);
}

static void forget_requests(void) {
    for (uint32_t i = 0; i < SLOTS; i++) g_slots[i].busy = false;
    g_flush_in_flight = false;
    model.in_flight = 0;
}

void model_init(void) {
    memset(g_sectors, 0, sizeof g_sectors);
    memset(g_zeroed, 0, sizeof g_zeroed);
    memset(g_flushing, 0, sizeof g_flushing);
    model = (struct model){0};
    forget_requests();
}

void model_crash(void) {
    for (struct sector *sector = g_sectors; sector < g_sectors + MAX_SECTORS; sector++) {
        if (!model.keeps_unflushed) sector->oldest = sector->acknowledged = sector->flushed;
        sector->newest = sector->issued;
        sector->busy = false;
    }
    forget_requests();
}

void model_drain(void) {
    while (model.in_flight) CHECK(sim_step());
}

static bool run_one(enum hb_request_kind kind, uint64_t offset, uint32_t len) {
    model_drain();
    submit(g_slots, kind, offset, len, true);
    model_drain();
    return g_slots->ok;
}

bool model_read(uint64_t offset, uint32_t len) { return run_one(HB_READ, offset, len); }
bool model_write(uint64_t offset, uint32_t len) { return run_one(HB_WRITE, offset, len); }
bool model_zero(uint64_t offset, uint32_t len) { return run_one(HB_ZERO, offset, len); }
bool model_unmap(uint64_t offset, uint32_t len) { return run_one(HB_UNMAP, offset, len); }
bool model_flush(void) { return run_one(HB_FLUSH, 0, 0); }

static void run_everywhere(enum hb_request_kind kind) {
    for (uint64_t at = 0; at < rig.array->metadata.size;) {
        uint32_t room = hb_layout_locate(rig_layout(), at).room;
        CHECK(run_one(kind, at, room));
        at += room;
    }
}

void model_fill(void) {
    run_everywhere(HB_WRITE);
    CHECK(model_flush());
}

void model_check(void) { run_everywhere(HB_READ); }

/* Cuts the range into neighbouring writes on one channel, from the front or from the back. */
static void submit_burst(uint64_t offset, uint32_t len) {
    uint32_t channel = below(CHANNELS), block = rig_layout()->block_size;
    bool descends = below(4) == 0;
    for (uint32_t count = 2 + below(3); len && count--;) {
        uint32_t part = count ? (1 + below(len / block)) * block : len;
        len -= part;
        submit_among(LOADED_SLOTS, channel, HB_WRITE, descends ? offset + len : offset, part);
        if (!descends) offset += part;
    }
}

/* Requests share stripes and columns, but never sectors: the order of those is undefined. */
static void submit_random(struct slot *slot) {
    const struct hb_layout *layout = rig_layout();
    if (below(24) == 0) {
        if (!g_flush_in_flight) submit(slot, HB_FLUSH, 0, 0, model.may_fail);
        return;
    }
    struct hb_span segment = layout->segments[below(layout->segment_count)];
    if (STRIPES * segment.start >= rig.array->metadata.size) return;
    uint32_t blocks = segment.len / layout->block_size;
    uint32_t first = below(blocks), count = 1 + below(blocks - first);
    uint32_t shape = below(6);
    if (shape < 4 && count > 3) count = 1 + below(3);
    if (shape == 5) first = 0, count = blocks;

    uint64_t offset =
        STRIPES * segment.start + below(STRIPES) * segment.len + first * layout->block_size;
    uint32_t len = count * layout->block_size;
    if (!is_free(offset, len)) return;
    if (below(8) == 0) {
        submit_burst(offset, len);
        return;
    }
    submit(slot,
           below(2)                        ? HB_READ
           : model.zeroes && below(4) == 0 ? (below(2) ? HB_ZERO : HB_UNMAP)
                                           : HB_WRITE,
           offset, len, model.may_fail);
}

void model_submit(void) {
    struct slot *slot = &g_slots[below(LOADED_SLOTS)];
    if (!slot->busy) submit_random(slot);
}

void model_submit_flush(void) {
    if (!g_slots->busy && !g_flush_in_flight) submit(g_slots, HB_FLUSH, 0, 0, model.may_fail);
}

uint64_t model_oldest_start(void) {
    uint64_t oldest = UINT64_MAX;
    for (struct slot *slot = g_slots; slot < g_slots + SLOTS; slot++)
        if (slot->busy && slot->started_at < oldest) oldest = slot->started_at;
    return oldest;
}

void model_load(uint32_t steps) {
    while (steps--) {
        model_submit();
        if (model.ticks && below(50) == 0) sim_tick();
        sim_step();
    }
}
