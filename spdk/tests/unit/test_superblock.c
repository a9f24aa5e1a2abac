/* Format 1 is frozen: these bytes must always mean the same. */
#include <errno.h>
#include <string.h>

#include "model.h"

/* Member 4 of (1,2,1)+(1,1,0). The rest of the block is zeros. */
static const uint8_t GOLDEN[HB_SUPERBLOCK_SIZE] = {
    0x48, 0x49, 0x45, 0x52, 0x45, 0x43, 0x53, 0x42, 0x01, 0x00, 0x00, 0x00, 0x01, 0xd6, 0xb7, 0xda,
    0xa0, 0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6, 0xa7, 0xa8, 0xa9, 0xaa, 0xab, 0xac, 0xad, 0xae, 0xaf,
    0x05, 0x04, 0x03, 0x02, 0x01, 0x00, 0x00, 0x00, 0x04, 0x04, 0x03, 0x02, 0x01, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x02, 0x00, 0x00, 0x00, 0x00, 0x00, 0xe8, 0x03, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x02, 0x00, 0x00, 0x00, 0x00, 0x01, 0x00, 0x01, 0x00, 0x00, 0x00, 0x04, 0x00, 0x00, 0x00,
    0x05, 0x00, 0x00, 0x00, 0x18, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x01, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x02, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x03, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x02, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x04, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x48, 0x49, 0x45, 0x43, 0x01, 0x00, 0x02, 0x00, 0x18, 0x00, 0x00, 0x00, 0x01, 0x02, 0x01, 0x00,
    0x01, 0x01, 0x00, 0x00, 0x55, 0xb2, 0x13, 0x08,
};

static void reseal(uint8_t *bytes) {
    uint32_t crc = ~0u;
    memset(bytes + 12, 0, 4);
    for (uint32_t bit = 0; bit < 8 * HB_SUPERBLOCK_SIZE; bit++)
        crc = crc >> 1 ^ ((crc ^ bytes[bit / 8] >> bit % 8) & 1 ? 0x82f63b78u : 0);
    for (int i = 0; i < 4; i++) bytes[12 + i] = (uint8_t)(~crc >> 8 * i);
}

TEST(the_golden_superblock_decodes_and_encodes_again) {
    struct hb_superblock sb;
    CHECK_EQ(hb_superblock_decode(GOLDEN, &sb), HB_SUPERBLOCK_VALID);
    CHECK(sb.uuid[0] == 0xa0 && sb.uuid[15] == 0xaf);
    CHECK_EQ(sb.generation, 0x0102030405);
    CHECK_EQ(sb.sealed, 0x0102030404);
    CHECK_EQ(sb.data_offset, 131072);
    CHECK_EQ(sb.stripe_count, 1000);
    CHECK_EQ(sb.block_size, 512);
    CHECK_EQ(sb.strip_size, 65536);
    CHECK(sb.clean);
    CHECK_EQ(sb.slot, 4);
    CHECK_EQ(sb.member_count, 5);
    CHECK_EQ(sb.current, 0x13);
    CHECK_EQ(sb.rebuilding, 0x08);
    for (int slot = 0; slot < 5; slot++) CHECK_EQ(sb.ids[slot], 0x1122334455667700 + slot);

    hierec_code *code;
    CHECK_EQ(hierec_code_from_descriptor(sb.descriptor, sb.descriptor_len, &code), HIEREC_OK);
    CHECK_EQ(hierec_code_shard_count(code), 5);
    hierec_code_free(code);

    uint8_t bytes[HB_SUPERBLOCK_SIZE];
    memset(bytes, 0xaa, sizeof bytes);
    hb_superblock_encode(&sb, bytes);
    CHECK(memcmp(bytes, GOLDEN, sizeof bytes) == 0);
}

TEST(damage_to_any_byte_of_a_superblock_is_seen) {
    uint8_t bytes[HB_SUPERBLOCK_SIZE];
    struct hb_superblock sb;
    for (size_t at = 0; at < sizeof bytes; at++) {
        memcpy(bytes, GOLDEN, sizeof bytes);
        bytes[at] ^= (uint8_t)(1 << at % 8);
        CHECK_EQ(hb_superblock_decode(bytes, &sb),
                 at < 8 ? HB_SUPERBLOCK_NONE : HB_SUPERBLOCK_DAMAGED);
    }
}

TEST(superblocks_with_a_good_checksum_and_bad_fields_are_refused) {
    static const struct {
        uint32_t at;
        uint8_t value;
        int code;
        const char *words;
    } cases[] = {
        {8, 4, -ENOTSUP, "newer format"},       /* version */
        {72, 17, -ENOTSUP, "newer format"},     /* flags */
        {47, 1, -ENOENT, "valid superblock"},   /* sealed after its generation */
        {50, 0, -ENOENT, "valid superblock"},   /* data over the superblocks */
        {63, 1, -ENOENT, "valid superblock"},   /* too many stripes to address */
        {76, 2, -ENOENT, "valid superblock"},   /* slot */
        {80, 65, -ENOENT, "valid superblock"},  /* member count */
        {85, 16, -ENOENT, "valid superblock"},  /* descriptor length */
        {104, 3, -ENOENT, "valid superblock"},  /* a member's state */
        {105, 1, -ENOENT, "valid superblock"},  /* more regions rebuilt than tracked */
        {107, 1, -ENOENT, "valid superblock"},  /* more regions than there are */
        {1264, 0, -ENOENT, "valid superblock"}, /* made with no group */
        {1264, 2, -EINVAL, "does not fit"},     /* or with more than it has */
        {1265, 1, -EINVAL, "bad layout"},       /* a new group with no parity */
        {90, 2, -ENOENT, "valid superblock"},   /* a journal over the data */
        {92, 201, -ENOENT, "valid superblock"}, /* too many extents */
        {92, 1, -ENOENT, "valid superblock"},   /* an empty one */
        {57, 1, -EINVAL, "too small"},          /* more stripes than the member has */
        {64, 8, -EINVAL, "block size"},         {68, 1, -EINVAL, "strip size"},
        {140, 9, -EINVAL, "bad code"},
    };
    rig_start(&MIRROR, false);
    rig_stop();
    disk_copy(&rig.disks[2], &rig.disks[0]);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        disk_copy(&rig.disks[0], &rig.disks[2]);
        for (uint32_t copy = 0; copy < HB_SUPERBLOCK_COPIES; copy++) {
            uint8_t *bytes = rig.disks[0].bytes + copy * HB_SUPERBLOCK_STRIDE;
            bytes[cases[i].at] = cases[i].value;
            reseal(bytes);
        }
        CHECK_REFUSED(rig_assemble(hb_one(0)), cases[i].code, cases[i].words);
    }
    rig_fini();
}
