/* Arrays that releases made: see tests/arrays/README.md. */
#include <stdio.h>
#include <string.h>

#include "base/bytes.h"
#include "model.h"

static const struct plan TWO_221 = {2, {{2, 2, 1}, {2, 2, 1}}};
static const struct plan THREE_221 = {3, {{2, 2, 1}, {2, 2, 1}, {2, 2, 1}}};

static void unpack(const struct plan *plan, const char *path) {
    uint8_t page[8 + 4096];
    FILE *file = fopen(path, "rb");
    CHECK(file);
    rig_init(plan, SECTOR);
    HB_EACH(slot, first_disks()) {
        memset(rig.disks[slot].bytes, 0, rig.disks[slot].device.size);
    }
    while (fread(page, sizeof page, 1, file))
        memcpy(rig.disks[hb_get32(page)].bytes + hb_get32(page + 4), page + 8, 4096);
    fclose(file);
}

static void read_done(struct hb_request *request, bool ok) {
    (void)request;
    CHECK(ok);
}

static void check_data(void) {
    for (uint32_t at = 0; at < rig.group_count * 4 * STRIP; at += STRIP) {
        uint8_t bytes[STRIP] = {0};
        struct iovec iov = {bytes, STRIP};
        struct hb_request request = {.channel = rig.channels,
                                     .kind = HB_READ,
                                     .iov = &iov,
                                     .iov_count = 1,
                                     .offset = at,
                                     .len = STRIP,
                                     .done = read_done};
        hb_request_submit(&request);
        sim_run();
        for (uint32_t i = 0; i < STRIP; i++) CHECK_EQ(bytes[i], (at + i) % 251);
    }
}

TEST(the_arrays_of_earlier_releases_open_whole_and_degraded) {
    static const char *const paths[] = {"tests/arrays/release-1.0.bin",
                                        "tests/arrays/release-1.1.bin"};
    for (uint32_t variant = 0; variant < 8; variant++) {
        unpack(&TWO_221, paths[variant & 1]);
        rig.verify = true;
        rig.assembly.upgrade = variant & 2;
        CHECK_EQ(rig_assemble(first_disks() & ~(hb_set)(variant & 4 ? 0x16 : 0)), 0);
        CHECK_EQ(rig.array->metadata.format, variant & 2 ? 3 : 1 + (variant & 1));
        check_data();
        CHECK_EQ(rig.array->members.stats.members[0].local_corrections +
                     rig.array->members.stats.members[0].global_corrections,
                 0);
        rig_fini();
    }
}

TEST(the_grown_array_of_release_1_2_opens_and_its_stale_member_gets_one_strip) {
    for (int is_degraded = 0; is_degraded < 2; is_degraded++) {
        unpack(&THREE_221, "tests/arrays/release-1.2.bin");
        rig.verify = true;
        CHECK_EQ(rig_assemble(first_disks() & ~(hb_set)(is_degraded ? 0x104 : 0)), 0);
        sim_run();
        const struct hb_member_stats *stats = &rig.array->members.stats.members[1];
        CHECK(hb_members_current(&rig.array->members) & hb_one(1));
        CHECK_EQ(stats->local_repairs + stats->global_repairs, 1);
        CHECK_EQ(rig.array->metadata.size, 12 * STRIP);
        check_data();
        CHECK_EQ(stats->local_corrections + stats->global_corrections, 0);
        rig_fini();
    }
}
