/* Structs that start with their size: too small is refused, and larger, as from a later header, works. */
#include "fixture.h"

#define LATER(type) struct { type known; uint64_t added; }

/* Tries `call` with sizes in `object` that no version of the struct has. */
#define WRONG_SIZES(object, call)                                                \
    do {                                                                         \
        const size_t sizes[] = { 0, sizeof(size_t), sizeof object - 1, SIZE_MAX }; \
        for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {            \
            object.size = sizes[i];                                              \
            GIVES(HIEREC_ERR_STRUCT_SIZE, call);                                 \
        }                                                                        \
    } while (0)

static void wrong_sizes(void)
{
    hierec_stripe stripe = whole_stripe();
    hierec_group_info group = HIEREC_GROUP_INFO_INIT;
    hierec_shard_info shard = HIEREC_SHARD_INFO_INIT;
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    hierec_report report = HIEREC_REPORT_INIT;
    hierec_batch_options batch = HIEREC_BATCH_OPTIONS_INIT;

    WRONG_SIZES(group, hierec_code_group_info(code, 1, &group));
    WRONG_SIZES(shard, hierec_code_shard_info(code, SHARDS - 1, &shard));
    EXPECT(group.first_shard == 0 && shard.group == 0);

    WRONG_SIZES(options, hierec_correct(code, shards, SHARDS, LEN, NULL, &options, NULL));
    WRONG_SIZES(options, hierec_correct_batch(code, &stripe, 1, &options, NULL));
    WRONG_SIZES(batch, hierec_encode_batch(code, &stripe, 1, &batch));
    WRONG_SIZES(report, hierec_correct(code, shards, SHARDS, LEN, NULL, NULL, &report));
    stripe.report = &report;
    WRONG_SIZES(report, hierec_correct_batch(code, &stripe, 1, NULL, NULL));
}

/* The library fills in the fields that it knows, and leaves the rest. */
static void later_outputs(void)
{
    LATER(hierec_group_info) group = { { .size = sizeof group, .reserved = 77 }, 77 };
    GIVES(HIEREC_OK, hierec_code_group_info(code, 1, &group.known));
    EXPECT(group.known.first_shard == GROUP_SHARDS && group.known.global_bound == 4 && group.added == 77);
    EXPECT(group.known.reserved == 0);

    LATER(hierec_shard_info) shard = { { .size = sizeof shard }, 77 };
    GIVES(HIEREC_OK, hierec_code_shard_info(code, SHARDS - 1, &shard.known));
    EXPECT(shard.known.group == 1 && shard.known.role == HIEREC_ROLE_PARITY && shard.added == 77);

    hierec_correct_options locate = HIEREC_CORRECT_OPTIONS_INIT;
    locate.flags = HIEREC_CORRECT_LOCATE_ONLY;
    LATER(hierec_report) report = { { .size = sizeof report }, 77 };
    GIVES(HIEREC_OK, hierec_correct(code, shards, SHARDS, LEN, NULL, &locate, &report.known));
    EXPECT(report.known.corrected_bytes == 1 && report.added == 77);
}

/* Options from the header of 1.0 end before min_spare_checks, and what follows them is not read. */
static void earlier_options(void)
{
    hierec_correct_options options = HIEREC_CORRECT_OPTIONS_INIT;
    options.flags = HIEREC_CORRECT_LOCATE_ONLY;
    options.min_spare_checks = 100;
    GIVES(HIEREC_ERR_UNCORRECTABLE, hierec_correct(code, shards, SHARDS, LEN, NULL, &options, NULL));
    options.size = offsetof(hierec_correct_options, min_spare_checks);
    GIVES(HIEREC_OK, hierec_correct(code, shards, SHARDS, LEN, NULL, &options, NULL));
}

/* An option that the library does not know must be zero, or it would be ignored in silence. */
static void later_options(void)
{
    hierec_stripe stripe = whole_stripe();
    LATER(hierec_batch_options) batch = { HIEREC_BATCH_OPTIONS_INIT, 1 };
    batch.known.size = sizeof batch;
    GIVES(HIEREC_ERR_STRUCT_SIZE, hierec_verify_batch(code, &stripe, 1, &batch.known));
    batch.added = 0;
    GIVES(HIEREC_ERR_CORRUPT, hierec_verify_batch(code, &stripe, 1, &batch.known));

    LATER(hierec_correct_options) options = { HIEREC_CORRECT_OPTIONS_INIT, 1 };
    options.known.size = sizeof options;
    GIVES(HIEREC_ERR_STRUCT_SIZE, hierec_correct(code, shards, SHARDS, LEN, NULL, &options.known, NULL));
    options.added = 0;
    SUCCEEDS(hierec_correct(code, shards, SHARDS, LEN, NULL, &options.known, NULL));
    EXPECT(bytes[0][0] == (untouched[0][0] ^ 1));
}

/* A field added in a struct's padding would not change its size. */
#define ENDS_WITH(type, field) EXPECT(offsetof(type, field) + sizeof((type *)0)->field == sizeof(type))

int main(void)
{
    set_up();
    ENDS_WITH(hierec_group_info, reserved);
    ENDS_WITH(hierec_shard_info, role);
    ENDS_WITH(hierec_correct_options, min_spare_checks);
    ENDS_WITH(hierec_report, spare_checks);
    ENDS_WITH(hierec_batch_options, stores);
    wrong_sizes();
    later_outputs();
    earlier_options();
    later_options();
    return finish();
}
