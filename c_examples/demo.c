/* demo FILE: cuts a file into stripes and encodes each, then damages it in four ways, repairs it and compares the
 * result with the file. One stripe is in memory at a time, and the file is only read. */
#define _POSIX_C_SOURCE 200809L
#define _FILE_OFFSET_BITS 64
#include "example.h"
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>

enum { DATA = 6, PARITY = 3, COUPLING = 1, GROUPS = 2, SHARDS = GROUPS * (DATA + PARITY) };
enum { SECTOR = 4096, MAX_LEN = 16 * SECTOR };

/* Shards that disappear from every stripe, and the plan that brings them back. */
struct loss {
    const char *name;
    uint32_t lost[4];
    size_t lost_count;
    hierec_plan *plan;
    const uint32_t *reads;
    size_t read_count;
    double seconds;
};

/* The decoder is not told of these. */
static const uint32_t corrupted[] = { 1, 4, 12 };

static uint8_t original[GROUPS * DATA * MAX_LEN];
static uint8_t storage[SHARDS][MAX_LEN];
static uint8_t *shards[SHARDS];

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

/* The shard that holds the given piece of the file: each group's parity lies between. */
static uint8_t *shard_of_piece(size_t piece)
{
    return shards[piece / DATA * (DATA + PARITY) + piece % DATA];
}

/* Spreads `size` bytes over the data shards, padded with zeros to whole sectors. Returns the length of a shard. */
static size_t cut(size_t size)
{
    const size_t row = GROUPS * DATA * SECTOR, len = (size + row - 1) / row * SECTOR;
    memset(original + size, 0, GROUPS * DATA * len - size);
    for (size_t piece = 0; piece < GROUPS * DATA; piece++)
        memcpy(shard_of_piece(piece), original + piece * len, len);
    return len;
}

static void compare(size_t len, uint64_t offset, const char *after)
{
    for (size_t piece = 0; piece < GROUPS * DATA; piece++) {
        if (memcmp(shard_of_piece(piece), original + piece * len, len) != 0) {
            fprintf(stderr, "demo: MISMATCH after %s, in the stripe at byte %" PRIu64 "\n", after, offset);
            exit(1);
        }
    }
}

static void plan_repair(const hierec_code *code, struct loss *loss)
{
    uint8_t states[SHARDS] = { HIEREC_SHARD_PRESENT };
    for (size_t i = 0; i < loss->lost_count; i++)
        states[loss->lost[i]] = HIEREC_SHARD_REBUILD;
    check(hierec_plan_new(code, states, NULL, SHARDS, &loss->plan));
    check(hierec_plan_reads(loss->plan, &loss->reads, &loss->read_count));
}

static void lose_and_rebuild(struct loss *loss, size_t len)
{
    /* The plan gets only the shards that it asked for. */
    uint8_t *fetched[SHARDS] = { NULL };
    for (size_t i = 0; i < loss->read_count; i++)
        fetched[loss->reads[i]] = shards[loss->reads[i]];
    for (size_t i = 0; i < loss->lost_count; i++)
        fetched[loss->lost[i]] = memset(shards[loss->lost[i]], 0xAA, len);

    const double start = now();
    check(hierec_plan_run(loss->plan, fetched, SHARDS, len));
    loss->seconds += now() - start;
}

static double timed_correction(const hierec_code *code, hierec_workspace *workspace, size_t len, hierec_report *report)
{
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.workspace = workspace;
    const double start = now();
    check(hierec_correct(code, shards, SHARDS, len, NULL, &options, report));
    return now() - start;
}

/* Fills one sector of each corrupted shard with garbage. Adds the bytes corrected to `found`; returns the time taken. */
static double corrupt_and_correct(const hierec_code *code, hierec_workspace *workspace, size_t len, uint64_t *found)
{
    const size_t place = next_random() % (len / SECTOR) * SECTOR;
    for (size_t i = 0; i < COUNT(corrupted); i++)
        fill_random(shards[corrupted[i]] + place, SECTOR);

    uint64_t shard_bytes[SHARDS];
    hierec_report report = HIEREC_REPORT_INIT;
    report.shard_bytes = shard_bytes;
    const double seconds = timed_correction(code, workspace, len, &report);
    for (size_t i = 0; i < SHARDS; i++)
        found[i] += shard_bytes[i];
    return seconds;
}

/* Makes random bytes wrong, as flash does: about one column in 16 gets an error, and every eighth of those gets two. Two
 * in one group need the other group's help. Adds their number to `wrong`; returns the time taken to correct them. */
static double add_noise_and_correct(const hierec_code *code, hierec_workspace *workspace, size_t len, uint64_t *wrong)
{
    uint64_t made = 0;
    for (size_t column = next_random() % 16; column < len; column += 1 + next_random() % 31) {
        const size_t first = next_random() % SHARDS, second = (first + 1 + next_random() % (SHARDS - 1)) % SHARDS;
        for (size_t i = next_random() % 8 == 0 ? 0 : 1; i < 2; i++, made++)
            shards[i ? first : second][column] ^= (uint8_t)(1 + next_random() % 255);
    }

    hierec_report report = HIEREC_REPORT_INIT;
    const double seconds = timed_correction(code, workspace, len, &report);
    require(report.corrected_bytes == made, "the bytes corrected are not as many as were wrong");
    *wrong += made;
    return seconds;
}

static void print_step(const char *name, uint64_t bytes, double seconds)
{
    if (seconds > 0)
        printf("%-15s %6.2f GB/s", name, bytes / seconds / 1e9);
    else
        printf("%-15s      - GB/s", name);
}

static void print_shards(const char *label, const uint32_t *list, size_t count)
{
    printf("  %s %zu:", label, count);
    for (size_t i = 0; i < count; i++)
        printf(" #%" PRIu32, list[i]);
}

static void print_correction(const uint64_t *found_bytes, int damaged)
{
    uint32_t found[SHARDS];
    size_t count = 0;
    for (uint32_t i = 0; i < SHARDS; i++)
        if (found_bytes[i] > 0)
            found[count++] = i;
    if (!damaged) {
        printf("  nothing to corrupt\n");
        return;
    }
    print_shards("silently corrupted", corrupted, COUNT(corrupted));
    print_shards("found", found, count);
    printf("\n");
    require(count == COUNT(corrupted) && memcmp(found, corrupted, sizeof corrupted) == 0,
            "the shards found are not those corrupted");
}

static void cannot_read(const char *path)
{
    fprintf(stderr, "demo: cannot read %s: %s\n", path, strerror(errno));
    exit(1);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: demo FILE\n");
        return 2;
    }
    FILE *file = fopen(argv[1], "rb");
    if (!file)
        cannot_read(argv[1]);

    const hierec_group groups[GROUPS] = { { DATA, PARITY, COUPLING }, { DATA, PARITY, COUPLING } };
    hierec_code *code;
    hierec_workspace *workspace;
    check(hierec_code_new_format(groups, GROUPS, HIEREC_FORMAT_2, &code));
    check(hierec_workspace_new(code, SECTOR, &workspace));
    for (size_t i = 0; i < SHARDS; i++)
        shards[i] = memset(storage[i], 0, MAX_LEN); /* touched now, so that no page fault is timed */

    struct loss losses[] = {
        { .name = "local rebuild", .lost = { 2 }, .lost_count = 1 },
        /* More than the group has parity: only the other group can make up for it. */
        { .name = "global rebuild", .lost = { 0, 1, 3, 5 }, .lost_count = 4 },
    };
    for (size_t i = 0; i < COUNT(losses); i++)
        plan_repair(code, &losses[i]);

    uint64_t total = 0, stripes = 0, noise = 0, found[SHARDS] = { 0 };
    double encode_seconds = 0, correct_seconds = 0, noise_seconds = 0;
    for (size_t size; (size = fread(original, 1, sizeof original, file)) > 0 && !ferror(file); total += size, stripes++) {
        const size_t len = cut(size);
        const double start = now();
        check(hierec_encode(code, shards, SHARDS, len));
        encode_seconds += now() - start;

        for (size_t i = 0; i < COUNT(losses); i++) {
            lose_and_rebuild(&losses[i], len);
            compare(len, total, losses[i].name);
        }
        correct_seconds += corrupt_and_correct(code, workspace, len, found);
        compare(len, total, "correction");
        noise_seconds += add_noise_and_correct(code, workspace, len, &noise);
        compare(len, total, "noise");
    }
    if (ferror(file))
        cannot_read(argv[1]);
    fclose(file);

    printf("%-15s %s: %" PRIu64 " bytes, stripes: %" PRIu64 "\n", "file", argv[1], total, stripes);
    printf("%-15s %d groups of %d data + %d parity shards, coupling %d\n", "layout", GROUPS, DATA, PARITY, COUPLING);
    printf("%-15s %s, profile %s\n", "kernel", hierec_code_kernel_name(code), hierec_code_profile_name(code));
    print_step("encode", total, encode_seconds);
    printf("\n");
    for (size_t i = 0; i < COUNT(losses); i++) {
        print_step(losses[i].name, total, losses[i].seconds);
        print_shards("lost", losses[i].lost, losses[i].lost_count);
        print_shards("read", losses[i].reads, losses[i].read_count);
        printf("\n");
        hierec_plan_free(losses[i].plan);
    }
    print_step("correct", total, correct_seconds);
    print_correction(found, stripes > 0);
    print_step("noise", total, noise_seconds);
    printf("  wrong bytes at random places, all mended: %" PRIu64 "\n", noise);
    printf("Every repair matches the file. GB/s is file bytes over time in the library, on one thread.\n");

    hierec_workspace_free(workspace);
    hierec_code_free(code);
    return 0;
}
