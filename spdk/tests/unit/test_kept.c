/* Arrays that releases made: see tests/arrays/README.md. */
#include <stdio.h>
#include <string.h>

#include "base/bytes.h"
#include "model.h"

static const struct plan TWO_221 = {2, {{2, 2, 1}, {2, 2, 1}}};

static void unpack(const char *path) {
    uint8_t page[8 + 4096];
    FILE *file = fopen(path, "rb");
    CHECK(file);
    rig_init(&TWO_221, SECTOR);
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
    for (uint32_t at = 0; at < 8 * STRIP; at += STRIP) {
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
        unpack(paths[variant & 1]);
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
