/* A scrubber: walks one file for each shard, corrects what has rotted, writes back only the shards that changed, and
 * names the sectors that are beyond repair. main() makes temporary files and damages them for it to work on. */
#define _POSIX_C_SOURCE 200809L
#include "example.h"
#include <inttypes.h>
#include <string.h>

enum { GROUPS = 2, SHARDS = 18, SECTOR = 4096, CHUNK = 8 * SECTOR, DISK_SIZE = 3 * CHUNK + 1000 };

struct totals {
    uint64_t corrected_bytes, failed_sectors;
};

static uint8_t chunks[SHARDS][CHUNK];

static void read_at(FILE *disk, long offset, uint8_t *bytes, size_t len)
{
    require(fseek(disk, offset, SEEK_SET) == 0 && fread(bytes, 1, len, disk) == len, "cannot read a shard");
}

static void write_at(FILE *disk, long offset, const uint8_t *bytes, size_t len)
{
    require(fseek(disk, offset, SEEK_SET) == 0 && fwrite(bytes, 1, len, disk) == len && fflush(disk) == 0,
            "cannot write a shard");
}

static struct totals scrub(const hierec_code *code, FILE *const *disks, long size)
{
    uint8_t *shards[SHARDS], outcomes[GROUPS];
    uint64_t shard_bytes[SHARDS], failed[CHUNK / SECTOR];
    struct totals totals = { 0, 0 };

    hierec_report report = HIEREC_REPORT_INIT;
    report.shard_bytes = shard_bytes;
    report.group_outcomes = outcomes;
    report.failed_sectors = failed;
    report.failed_capacity = COUNT(failed);

    /* With a workspace, no call in the loop allocates. */
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.sector_size = SECTOR;
    check(hierec_workspace_new(code, SECTOR, &options.workspace));

    for (long offset = 0; offset < size; offset += CHUNK) {
        const size_t len = size - offset < CHUNK ? size - offset : CHUNK;
        for (size_t i = 0; i < SHARDS; i++)
            read_at(disks[i], offset, shards[i] = chunks[i], len);

        /* A sector beyond repair is left as it came, and the others are still corrected. */
        const int32_t status = hierec_correct(code, shards, SHARDS, len, NULL, &options, &report);
        if (status != HIEREC_ERR_UNCORRECTABLE)
            check(status);

        for (size_t i = 0; i < SHARDS; i++) {
            if (shard_bytes[i] > 0) {
                write_at(disks[i], offset, shards[i], len);
                printf("  chunk at %ld: shard %zu, bytes corrected: %" PRIu64 "\n", offset, i, shard_bytes[i]);
            }
        }
        for (size_t g = 0; g < GROUPS; g++)
            if (outcomes[g] == HIEREC_OUTCOME_LOCAL || outcomes[g] == HIEREC_OUTCOME_GLOBAL)
                printf("  chunk at %ld: group %zu mended %s, spare checks: %" PRIu64 "\n", offset, g,
                       outcomes[g] == HIEREC_OUTCOME_LOCAL ? "locally" : "globally", report.spare_checks);
        for (size_t i = 0; i < report.failed_count; i++)
            printf("  sector %" PRIu64 " is beyond repair\n", offset / SECTOR + failed[i]);
        totals.corrected_bytes += report.corrected_bytes;
        totals.failed_sectors += report.failed_count;
    }
    hierec_workspace_free(options.workspace);
    return totals;
}

static void write_garbage(FILE *disk, long sector)
{
    uint8_t garbage[SECTOR];
    fill_random(garbage, SECTOR);
    write_at(disk, sector * SECTOR, garbage, SECTOR);
}

int main(void)
{
    static uint8_t written[SHARDS][DISK_SIZE], now[DISK_SIZE];
    const hierec_group groups[GROUPS] = { { 6, 3, 1 }, { 6, 3, 1 } };
    hierec_code *code;
    check(hierec_code_new_format(groups, GROUPS, HIEREC_FORMAT_2, &code));

    uint8_t *shards[SHARDS];
    FILE *disks[SHARDS];
    for (size_t i = 0; i < SHARDS; i++)
        fill_random(shards[i] = written[i], DISK_SIZE);
    check(hierec_encode(code, shards, SHARDS, DISK_SIZE));
    for (size_t i = 0; i < SHARDS; i++) {
        require((disks[i] = tmpfile()) != NULL, "cannot make a temporary file");
        write_at(disks[i], 0, written[i], DISK_SIZE);
    }

    printf("One flipped bit, and garbage in the same sector of three shards:\n");
    const uint8_t flipped = written[11][100] ^ 4;
    write_at(disks[11], 100, &flipped, 1);
    for (size_t i = 0; i < 3; i++)
        write_garbage(disks[i], 9);
    require(scrub(code, disks, DISK_SIZE).failed_sectors == 0, "a sector was refused");
    for (size_t i = 0; i < SHARDS; i++) {
        read_at(disks[i], 0, now, DISK_SIZE);
        require(memcmp(now, written[i], DISK_SIZE) == 0, "a shard differs from what was written");
    }

    printf("Garbage in the same sector of seven shards:\n");
    for (size_t i = 0; i < 7; i++)
        write_garbage(disks[i], 20);
    const struct totals totals = scrub(code, disks, DISK_SIZE);
    require(totals.failed_sectors == 1 && totals.corrected_bytes == 0, "that sector was not refused");

    for (size_t i = 0; i < SHARDS; i++)
        fclose(disks[i]);
    hierec_code_free(code);
    return 0;
}
