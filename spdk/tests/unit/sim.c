#include "sim.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/iov.h"
#include "lifecycle/array.h"
#include "test.h"

/* Disks are small enough for a word to say which of their pages are not flushed. */
enum { PAGE = 8192, PAGES = 64 };

static struct event {
    hb_step *step;
    void *arg;
} g_events[8192];
static uint32_t g_event_count, g_allocs_until_failure;

static uint64_t g_now = HB_SECOND;
static struct hb_io *g_hanging[4096];
static uint32_t g_hanging_count;
struct hb_array *sim_array;
void (*sim_observer)(const struct hb_io *io);

static void schedule(hb_step *step, void *arg) {
    CHECK(g_event_count < sizeof g_events / sizeof *g_events);
    g_events[g_event_count++] = (struct event){step, arg};
}

static void perform(void *arg);

static bool is_check(const struct hb_io *io) {
    return io->kind == HB_IO_READ && io->offset < HB_HEADER_SIZE &&
           io->offset % HB_SUPERBLOCK_STRIDE == 0;
}

static bool must_hang(const struct hb_io *io) {
    const struct disk *disk = (const struct disk *)io->device;
    return disk->is_hanging || (disk->is_stuck && !is_check(io));
}

/* hb_host_submit keeps the time in the operation. */
static void report_timeouts(void) {
    uint64_t timeout = HB_LEASES_FOR_AN_OPERATION * sim_array->members.lease_time;
    for (uint32_t i = 0; i < g_hanging_count; i++)
        if (g_now >= (uintptr_t)g_hanging[i]->host_space[0] + timeout)
            hb_array_timed_out(sim_array, g_hanging[i]->device);
}

void sim_tick(void) {
    g_now += HB_TICK;
    for (uint32_t i = g_hanging_count; i--;) {
        if (must_hang(g_hanging[i])) continue;
        schedule(perform, g_hanging[i]);
        g_hanging[i] = g_hanging[--g_hanging_count];
    }
    if (!sim_array) return;
    report_timeouts();
    hb_array_tick(sim_array);
}

void sim_stall(uint64_t time) { g_now += time; }

void sim_pass(uint64_t time) {
    for (uint64_t end = g_now + time; g_now < end;) {
        sim_tick();
        while (g_event_count) sim_step();
    }
}

static bool waits_for_a_member(void) {
    for (uint32_t slot = 0; sim_array && slot < HB_MAX_MEMBERS; slot++)
        if (sim_array->members.leases[slot].held) return true;
    return g_hanging_count || (sim_array && sim_array->stripes.retries.held);
}

bool sim_step(void) {
    if (!g_event_count && waits_for_a_member()) sim_tick();
    if (!g_event_count) return false;
    struct event *slot = &g_events[below(g_event_count)], event = *slot;
    *slot = g_events[--g_event_count];
    event.step(event.arg);
    return true;
}

bool sim_is_idle(void) { return !g_event_count; }

void sim_run(void) {
    for (uint32_t steps = 0; sim_step(); steps++) CHECK(steps < 10000000);
}

void sim_forget(void) { g_event_count = g_hanging_count = 0; }

void sim_fail_alloc(uint32_t nth) { g_allocs_until_failure = nth; }

void disk_init(struct disk *disk, uint32_t number, uint32_t block_size, uint64_t size) {
    *disk = (struct disk){.device = {disk->name, block_size, size, 0, false},
                          .medium = number,
                          .bytes = malloc(size),
                          .flushed = malloc(size)};
    CHECK(size <= PAGE * PAGES);
    snprintf(disk->name, sizeof disk->name, "disk%u", number);
    memset(disk->bytes, 1 + (int)below(255), size);
    memcpy(disk->flushed, disk->bytes, size);
}

void disk_fini(struct disk *disk) {
    free(disk->bytes);
    free(disk->flushed);
}

void disk_set_dead(struct disk *disk, bool dead) {
    disk->fail_reads = disk->fail_writes = disk->fail_flushes = dead;
}

void disk_scribble(struct disk *disk, uint64_t offset, uint64_t len) {
    hb_host_random(disk->bytes + offset, len);
    memcpy(disk->flushed + offset, disk->bytes + offset, len);
}

void disk_swap(struct disk *a, struct disk *b) {
    struct disk was = *a;
    a->bytes = b->bytes, a->flushed = b->flushed, a->dirty = b->dirty, a->medium = b->medium;
    a->bad_sector = b->bad_sector, b->bad_sector = was.bad_sector;
    b->bytes = was.bytes, b->flushed = was.flushed, b->dirty = was.dirty, b->medium = was.medium;
}

void disk_copy(struct disk *to, const struct disk *from) {
    memcpy(to->bytes, from->bytes, from->device.size);
    memcpy(to->flushed, from->bytes, from->device.size);
}

void disk_lose_power(struct disk *disk) {
    uint32_t keeps = below(4) % 3 ? 1 : 2 * below(2); /* all, some or none */
    for (uint64_t at = 0; disk->dirty && at < disk->device.size; at += SECTOR) {
        if (!(disk->dirty >> at / PAGE & 1)) continue;
        if (keeps == 0 || (keeps == 1 && below(2)))
            memcpy(disk->flushed + at, disk->bytes + at, SECTOR);
        else
            memcpy(disk->bytes + at, disk->flushed + at, SECTOR);
    }
    disk->dirty = 0;
}

static bool is_from_host(const struct hb_io *io) { return io->channel->stripes; }

static struct disk *disk_of(const struct hb_io *io) { return (struct disk *)io->device; }

static void release(void *arg) {
    struct disk *disk = arg;
    if (disk->in_flight || !disk->is_releasing) return;
    disk->is_releasing = false;
    disk->released = true;
    if (disk->after_release) disk->after_release(disk->release_arg, &disk->device);
}

static void complete(struct hb_io *io, enum hb_io_status status) {
    struct disk *disk = disk_of(io);
    bool is_counted = is_from_host(io);
    io->ended(io, status);
    disk->in_flight -= is_counted;
    if (disk->is_releasing && !disk->in_flight) schedule(release, disk);
}

static void succeed(void *io) { complete(io, HB_IO_DONE); }
static void fail(void *io) { complete(io, HB_IO_FAILED); }
static void interrupt(void *io) { complete(io, HB_IO_INTERRUPTED); }

static bool covers_bad_sector(const struct hb_io *io) {
    return disk_of(io)->bad_sector && disk_of(io)->bad_sector - io->offset < io->len;
}

/* A failed read leaves garbage in the buffer. */
static bool perform_read(struct hb_io *io, struct disk *disk) {
    bool ok = !disk->fail_reads && !covers_bad_sector(io);
    hb_iov_scatter(io->iov, 0, disk->bytes + io->offset, io->len);
    for (int i = 0; !ok && i < io->iov_count; i++)
        memset(io->iov[i].iov_base, 0xee, io->iov[i].iov_len);
    return ok;
}

/* A failed write still changes some sectors, unless the disk is altogether dead. */
static bool perform_write(struct hb_io *io, struct disk *disk) {
    for (uint64_t done = 0; done < io->len; done += SECTOR) {
        disk->dirty |= (uint64_t)1 << (io->offset + done) / PAGE;
        if (disk->fail_writes && (disk->fail_reads || below(2))) continue;
        if (io->kind != HB_IO_WRITE)
            memset(disk->bytes + io->offset + done, 0, SECTOR);
        else
            hb_iov_gather(disk->bytes + io->offset + done, io->iov, done, SECTOR);
    }
    if (!disk->fail_writes && covers_bad_sector(io)) disk->bad_sector = 0;
    return !disk->fail_writes;
}

static void copy_page(struct disk *disk, uint64_t page) {
    uint64_t at = page * PAGE, len = disk->device.size - at < PAGE ? disk->device.size - at : PAGE;
    memcpy(disk->flushed + at, disk->bytes + at, len);
}

static bool perform_flush(struct disk *disk) {
    if (disk->fail_flushes) return false;
    HB_EACH(page, disk->dirty) {
        copy_page(disk, page);
    }
    disk->dirty = 0;
    return true;
}

/* Returns whether a broken path has taken the operation. */
static bool meets_broken_path(struct hb_io *io) {
    if (!is_from_host(io)) return false;
    if (disk_of(io)->is_unreachable) {
        schedule(below(2) ? fail : interrupt, io);
    } else if (must_hang(io)) {
        CHECK(g_hanging_count < sizeof g_hanging / sizeof *g_hanging);
        g_hanging[g_hanging_count++] = io;
    }
    return disk_of(io)->is_unreachable || must_hang(io);
}

void disk_cut_path(struct disk *disk, bool resends) {
    disk->is_hanging = resends;
    disk->is_unreachable = !resends;
    for (uint32_t i = g_event_count; i--;) {
        struct event event = g_events[i];
        bool is_cut = event.step == perform || (event.step == succeed && below(2));
        if (!is_cut || disk_of(event.arg) != disk || !is_from_host(event.arg)) continue;
        g_events[i] = g_events[--g_event_count];
        meets_broken_path(event.arg);
    }
}

void sim_complete(struct hb_io *io, enum hb_io_status status) {
    if (status == HB_IO_DONE && meets_broken_path(io)) return;
    schedule(status == HB_IO_DONE ? succeed : status == HB_IO_FAILED ? fail : interrupt, io);
}

void sim_access(struct hb_io *io) {
    if (sim_observer) sim_observer(io);
    bool ok = io->kind == HB_IO_READ    ? perform_read(io, disk_of(io))
              : io->kind == HB_IO_FLUSH ? perform_flush(disk_of(io))
                                        : perform_write(io, disk_of(io));
    sim_complete(io, ok ? HB_IO_DONE : HB_IO_FAILED);
}

static void perform(void *arg) {
    struct hb_io *io = arg;
    /* A target's own I/O can be slow, and so outlast a command that the host has given up. */
    if (!is_from_host(io)) {
        bool is_delayed = io->kind == HB_IO_WRITE && disk_of(io)->write_delay;
        disk_of(io)->write_delay -= is_delayed;
        if (is_delayed || below(disk_of(io)->slowness + 1))
            schedule(perform, io);
        else
            sim_access(io);
        return;
    }
    if (meets_broken_path(io)) return;
    if (io->kind == HB_IO_COMMAND && !disk_of(io)->arrive) {
        sim_complete(io, HB_IO_FAILED);
    } else if (disk_of(io)->interruptions && io->kind != HB_IO_READ && io->kind != HB_IO_COMMAND) {
        disk_of(io)->interruptions--;
        sim_complete(io, HB_IO_INTERRUPTED);
    } else {
        (disk_of(io)->arrive ? disk_of(io)->arrive : sim_access)(io);
    }
}

void hb_host_submit(struct hb_io *io) {
    struct disk *disk = disk_of(io);
    CHECK(disk && !(disk->released && is_from_host(io)));
    CHECK(io->kind == HB_IO_COMMAND ? io->len <= disk->device.command_data
                                    : (io->offset | io->len) % disk->device.block_size == 0);
    CHECK(io->offset + io->len <= disk->device.size);
    disk->in_flight += is_from_host(io);
    io->host_space[0] = (void *)(uintptr_t)g_now;
    bool moves_data = io->kind != HB_IO_ZERO && io->kind != HB_IO_UNMAP;
    disk->traffic += is_from_host(io) && !is_check(io) && moves_data ? io->len : 0;
    disk->reads += io->kind == HB_IO_READ && !is_check(io);
    disk->writes += hb_io_is_write(io->kind);
    disk->flushes += io->kind == HB_IO_FLUSH;
    disk->unmaps += io->kind == HB_IO_UNMAP;
    if (!meets_broken_path(io)) schedule(perform, io);
}

void hb_host_abort(struct hb_device *device, const struct hb_io *spared) {
    CHECK(!((struct disk *)device)->released);
    if (((struct disk *)device)->ignores_aborts) return;
    for (uint32_t i = g_hanging_count; i--;) {
        if (g_hanging[i]->device != device || g_hanging[i] == spared) continue;
        sim_complete(g_hanging[i], HB_IO_INTERRUPTED);
        g_hanging[i] = g_hanging[--g_hanging_count];
    }
}

void hb_host_post(struct hb_channel *channel, hb_step *step, void *arg) {
    CHECK(channel);
    schedule(step, arg);
}

void hb_host_release(struct hb_device *device, hb_device_step *released, void *arg) {
    struct disk *disk = (struct disk *)device;
    CHECK(!disk->is_releasing && !disk->released);
    disk->is_releasing = true;
    disk->after_release = released;
    disk->release_arg = arg;
    schedule(release, disk);
}

void *hb_host_alloc(size_t size) {
    if (g_allocs_until_failure && --g_allocs_until_failure == 0) return NULL;
    return aligned_alloc(4096, size);
}

void hb_host_free(void *memory) { free(memory); }

uint64_t hb_host_now(void) { return g_now; }

#ifdef __x86_64__
__attribute__((target("sse4.2"), no_sanitize("address", "undefined"))) static uint32_t
crc_of_words(uint64_t crc, const uint8_t *bytes, size_t count) {
    for (uint64_t word; count--; bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        crc = __builtin_ia32_crc32di(crc, word);
    }
    return (uint32_t)crc;
}
#endif

/* Takes eight bytes a step, with no sanitizer on the tables, because the tests spend much time
 * here. */
__attribute__((no_sanitize("address", "undefined"))) uint32_t hb_host_crc32c(uint32_t crc,
                                                                             const void *bytes,
                                                                             size_t len) {
    static uint32_t table[8][256];
    for (uint32_t i = 0; !table[7][255] && i < 256; i++) {
        for (uint32_t entry = i, bit = 0; bit < 64; bit++) {
            entry = entry >> 1 ^ (entry & 1) * 0x82f63b78u;
            table[bit / 8][i] = entry;
        }
    }
    const uint8_t *at = bytes;
#ifdef __x86_64__
    if (__builtin_cpu_supports("sse4.2")) {
        crc = crc_of_words(crc, at, len / 8);
        at += len - len % 8;
        len %= 8;
    }
#endif
    for (; len >= 8; len -= 8, at += 8)
        crc = table[7][(crc ^ at[0]) & 255] ^ table[6][(crc >> 8 ^ at[1]) & 255] ^
              table[5][(crc >> 16 ^ at[2]) & 255] ^ table[4][crc >> 24 ^ at[3]] ^ table[3][at[4]] ^
              table[2][at[5]] ^ table[1][at[6]] ^ table[0][at[7]];
    while (len--) crc = crc >> 8 ^ table[0][(crc ^ *at++) & 255];
    return crc;
}

void hb_host_random(void *bytes, size_t len) {
    for (size_t i = 0; i < len; i++) ((uint8_t *)bytes)[i] = (uint8_t)test_random();
}

void hb_host_log(const char *name, const char *format, ...) {
    (void)name;
    if (!getenv("HIEREC_TEST_LOG")) return;
    va_list args;
    printf("%8.2f array: ", (double)g_now / HB_SECOND);
    va_start(args, format);
    vprintf(format, args);
    va_end(args);
    putchar('\n');
}
