/*
 * hierec: hierarchical Cauchy codes. SPDX-License-Identifier: MIT OR Apache-2.0
 * Generated from src/ffi by `make header`. Do not edit.
 *
 * Terms. A stripe is a list of equally long shards, group after group, and in each group the data shards, then the
 * parity shards. Each byte offset (a column) is one codeword. Any alignment works, and any length up to
 * PTRDIFF_MAX.
 *
 * Errors. Calls return HIEREC_OK or a negative HIEREC_ERR_ code, which hierec_strerror explains. A call that fails has
 * written no shard, except that a correction keeps the sectors that it did correct, and a batch its other stripes. A
 * constructor that fails sets *out to NULL. The library never prints, and starts threads only in hierec_pool_new.
 *
 * Ownership. The caller owns all buffers, and the library keeps no pointer to them after a call. Each object comes from
 * a constructor and goes to its _free function, which accepts NULL. No object depends on another staying alive.
 *
 * Threads. Codes, plans, matrices and pools may be used by any number of threads at once. A workspace serves one call
 * at a time.
 *
 * Stack. With up to 128 shards, encoding, updating, verifying, multiplying and running a plan work on a stack of
 * 16 KiB, and correcting with a workspace on one of 32 KiB. With more shards, the former take under 64 KiB.
 *
 * Buffers. A shard that a call does not use may be NULL, and so may every shard when len is 0. A buffer that a call may
 * write must not overlap any other that it uses: that is refused with HIEREC_ERR_OVERLAP. Buffers that are only read
 * may overlap. In a stripe with iovec lists only equal first addresses are caught, and stripes of a batch are not
 * compared with each other: overlap there is undefined behaviour.
 *
 * Structs that may grow start with their size: set it to sizeof the struct, or start from the _INIT macro.
 *
 * The variable HIEREC_KERNEL (scalar, ssse3, avx2, avx512, avx2-gfni, avx512-gfni, neon) overrides the choice of kernel
 * when a code or matrix is created, and HIEREC_PROFILE (default, zen1, zen2, zen3, zen4, icelake) that of cache profile. All
 * give the same bytes.
 */

#ifndef HIEREC_H
#define HIEREC_H

#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

/* Initialisers that give the defaults. A zeroed hierec_correct_options would only detect errors. */
#define HIEREC_CORRECT_OPTIONS_INIT { sizeof(hierec_correct_options), 0, HIEREC_NO_CAP, 0, NULL, 0 }
#define HIEREC_REPORT_INIT { sizeof(hierec_report), NULL, NULL, NULL, 0, 0, 0, 0 }
#define HIEREC_BATCH_OPTIONS_INIT { sizeof(hierec_batch_options), NULL, HIEREC_STORES_AUTO }
#define HIEREC_GROUP_INFO_INIT { sizeof(hierec_group_info), { 0, 0, 0 }, 0, 0, 0, 0, 0 }
#define HIEREC_SHARD_INFO_INIT { sizeof(hierec_shard_info), 0, 0 }

/**
 * The major version of this header.
 */
#define HIEREC_VERSION_MAJOR 1

/**
 * The minor version of this header.
 */
#define HIEREC_VERSION_MINOR 2

/**
 * The patch version of this header.
 */
#define HIEREC_VERSION_PATCH 0

/**
 * The version of this header as one number, to compare with `hierec_version`.
 */
#define HIEREC_VERSION_NUMBER (((HIEREC_VERSION_MAJOR * 10000) + (HIEREC_VERSION_MINOR * 100)) + HIEREC_VERSION_PATCH)

/**
 * The number in the soname. Releases with the same number only add to the ABI.
 */
#define HIEREC_ABI_VERSION 1

/**
 * Success.
 */
#define HIEREC_OK 0

/**
 * A required pointer was null, or a shard that the call needs was not given.
 */
#define HIEREC_ERR_NULL -1

/**
 * The layout has no group.
 */
#define HIEREC_ERR_NO_GROUPS -2

/**
 * A group has no data shard.
 */
#define HIEREC_ERR_NO_DATA -3

/**
 * A group's coupling is not below its parity.
 */
#define HIEREC_ERR_COUPLING -4

/**
 * A group needs more points than GF(2^8) has.
 */
#define HIEREC_ERR_FIELD_TOO_SMALL -5

/**
 * The layout has more than 255 groups.
 */
#define HIEREC_ERR_TOO_MANY_GROUPS -6

/**
 * A stripe or shard list has more than 4096 entries.
 */
#define HIEREC_ERR_TOO_MANY_SHARDS -7

/**
 * A sum of counts, or a length, does not fit its type.
 */
#define HIEREC_ERR_OVERFLOW -8

/**
 * Two points of a group are equal.
 */
#define HIEREC_ERR_REPEATED_POINT -9

/**
 * An entry of c or d is zero.
 */
#define HIEREC_ERR_ZERO_SCALE -10

/**
 * A list of shards, states or costs has the wrong length.
 */
#define HIEREC_ERR_SHARD_COUNT -12

/**
 * A shard's state is unknown, or not allowed there.
 */
#define HIEREC_ERR_STATE -13

/**
 * The shards differ in length, or a range passes their end.
 */
#define HIEREC_ERR_LENGTH -14

/**
 * A buffer that would be written overlaps another.
 */
#define HIEREC_ERR_OVERLAP -15

/**
 * There is no group or shard with that index.
 */
#define HIEREC_ERR_INDEX -17

/**
 * The shard to update is a parity shard.
 */
#define HIEREC_ERR_NOT_DATA -18

/**
 * The split leaves a half that is no valid group.
 */
#define HIEREC_ERR_SPLIT -19

/**
 * A matrix is empty, too large, or lacks coefficients.
 */
#define HIEREC_ERR_MATRIX_SIZE -20

/**
 * `HIEREC_KERNEL` names no kernel.
 */
#define HIEREC_ERR_KERNEL_UNKNOWN -21

/**
 * `HIEREC_KERNEL` names a kernel that this CPU cannot run.
 */
#define HIEREC_ERR_KERNEL_UNSUPPORTED -22

/**
 * The present shards do not determine a wanted one.
 */
#define HIEREC_ERR_UNRECOVERABLE -23

/**
 * The shards fail a parity check.
 */
#define HIEREC_ERR_CORRUPT -24

/**
 * No parity check is left among the present shards.
 */
#define HIEREC_ERR_NO_CHECKS -25

/**
 * At least one sector was refused and left as it came.
 */
#define HIEREC_ERR_UNCORRECTABLE -26

/**
 * A struct's size field is too small, or it sets fields of a later version.
 */
#define HIEREC_ERR_STRUCT_SIZE -27

/**
 * A flag or option is unknown, or options conflict.
 */
#define HIEREC_ERR_OPTION -28

/**
 * The sector size is out of range.
 */
#define HIEREC_ERR_SECTOR_SIZE -29

/**
 * The buffer cannot hold the descriptor.
 */
#define HIEREC_ERR_BUFFER_TOO_SMALL -30

/**
 * The descriptor ends early.
 */
#define HIEREC_ERR_DESCRIPTOR_TRUNCATED -31

/**
 * The descriptor's magic, checksum or contents are wrong.
 */
#define HIEREC_ERR_DESCRIPTOR_DAMAGED -32

/**
 * Bytes follow the descriptor, or it is longer than any valid one.
 */
#define HIEREC_ERR_DESCRIPTOR_OVERSIZED -33

/**
 * The descriptor has a later format version.
 */
#define HIEREC_ERR_DESCRIPTOR_VERSION -34

/**
 * Memory could not be allocated.
 */
#define HIEREC_ERR_NO_MEMORY -35

/**
 * The thread count is out of range, or the threads could not start.
 */
#define HIEREC_ERR_THREADS -36

/**
 * A fault in the library was caught at the C boundary.
 */
#define HIEREC_ERR_INTERNAL -37

/**
 * A shard that was selected as parity is a data shard.
 */
#define HIEREC_ERR_NOT_PARITY -38

/**
 * `HIEREC_PROFILE` names no profile.
 */
#define HIEREC_ERR_PROFILE_UNKNOWN -39

/**
 * A matrix is not that of a Reed-Solomon code, nor is the named one at that size.
 */
#define HIEREC_ERR_NOT_CAUCHY -40

/**
 * No other library's code has that name.
 */
#define HIEREC_ERR_NAME_UNKNOWN -41

/**
 * The plan does not read that shard.
 */
#define HIEREC_ERR_NOT_READ -42

/**
 * A group has no parity shard.
 */
#define HIEREC_ERR_NO_PARITY -43

/**
 * The most groups in a code.
 */
#define HIEREC_MAX_GROUPS 255

/**
 * The most shards in a stripe, and the most buffers in any list.
 */
#define HIEREC_MAX_SHARDS 4096

/**
 * No descriptor that this version writes is longer.
 */
#define HIEREC_MAX_DESCRIPTOR_LEN 131596

/**
 * The parity format of `hierec_code_new`, for stripes that are stored in it.
 */
#define HIEREC_FORMAT_1 1

/**
 * The parity format for all new stripes.
 */
#define HIEREC_FORMAT_2 2

/**
 * A shard that holds the caller's bytes, unchanged.
 */
#define HIEREC_ROLE_DATA 0

/**
 * A shard that the code computes.
 */
#define HIEREC_ROLE_PARITY 1

/**
 * The shard can be read. `states` holds one byte for each shard; NULL means that all are present.
 */
#define HIEREC_SHARD_PRESENT 0

/**
 * The shard is missing: write it to its buffer, whatever that holds now.
 */
#define HIEREC_SHARD_REBUILD 1

/**
 * The shard is missing and not wanted. Its pointer is not used.
 */
#define HIEREC_SHARD_ABSENT 2

/**
 * Present and known to be right. A correction never blames or writes it, so it may be read-only, or shared between
 * shards as a page of zeros is. To all other calls it is a present shard.
 */
#define HIEREC_SHARD_TRUSTED 3

/**
 * For `max_errors`: correct all that the code can.
 */
#define HIEREC_NO_CAP 4294967295

/**
 * A flag: do not look for whole bad sectors past the bounds that hold for single columns.
 */
#define HIEREC_CORRECT_NO_RANK 1

/**
 * A flag: report what would be done, and write no shard.
 */
#define HIEREC_CORRECT_LOCATE_ONLY 2

/**
 * A flag: correct every group alone, and ignore the checks between groups.
 */
#define HIEREC_CORRECT_LOCAL_ONLY 4

/**
 * No error was found in the group. Rebuilding a missing shard does not count.
 */
#define HIEREC_OUTCOME_CLEAN 0

/**
 * Errors were corrected with the group's own checks.
 */
#define HIEREC_OUTCOME_LOCAL 1

/**
 * Errors past its local bound were corrected with the other groups' help.
 */
#define HIEREC_OUTCOME_GLOBAL 2

/**
 * The group took part in a sector that was refused.
 */
#define HIEREC_OUTCOME_FAILED 3

/**
 * The bytes in a signature.
 */
#define HIEREC_SIGNATURE_LEN 256

/**
 * The signatures pass every check that is left.
 */
#define HIEREC_VERDICT_CLEAN 0

/**
 * The suspects explain the checks that fail, and the other shards can rebuild them.
 */
#define HIEREC_VERDICT_SUSPECTS 1

/**
 * The signatures fail a check, and no shards can be named; or no check is left.
 */
#define HIEREC_VERDICT_CANNOT_TELL 2

/**
 * As the cache profile says. Where streaming gains, a call uses it if it touches 8 MiB or more, or 128 KiB that it finds
 * uncached. Calls on one stripe choose this way too.
 */
#define HIEREC_STORES_AUTO 0

/**
 * Store through the caches: best when the results are read again soon.
 */
#define HIEREC_STORES_CACHED 1

/**
 * Store past the caches and prefetch: best on some CPUs when the shards are not cached. The stores are fenced.
 */
#define HIEREC_STORES_STREAMING 2

/**
 * The most threads in a pool.
 */
#define HIEREC_MAX_THREADS 1024

/**
 * The most inputs of a matrix, and the most outputs.
 */
#define HIEREC_MAX_MATRIX_SIDE 1024

/**
 * A code, prepared for this CPU. It is immutable.
 */
typedef struct hierec_code hierec_code;

/**
 * Any matrix over GF(2^8) with the polynomial 0x11d, prepared once. It is immutable.
 */
typedef struct hierec_matrix hierec_matrix;

/**
 * A prepared way to compute some shards from others. It is immutable, and runs on any number of stripes.
 */
typedef struct hierec_plan hierec_plan;

/**
 * Threads for batches.
 */
typedef struct hierec_pool hierec_pool;

/**
 * Memory for corrections, so that repeated calls do not allocate. It serves one call at a time.
 */
typedef struct hierec_workspace hierec_workspace;

/**
 * The shape of one group: k >= 1 data shards, r parity shards, and a coupling d < r, the number of its checks that it
 * lends to the other groups. With D the sum of all couplings, each group needs k + r + D <= 256.
 */
typedef struct hierec_group {
  uint32_t data;
  uint32_t parity;
  uint32_t coupling;
} hierec_group;

/**
 * The points of one group's matrix, `T[x][y] = c[x] * d[y] / (a[x] + b[y])`. `a` and `c` have data + coupling entries,
 * `b` and `d` as many as the group's global bound. All of `a` and `b` differ. `c` and `d` are nonzero, or NULL for ones.
 */
typedef struct hierec_points {
  const uint8_t *a;
  const uint8_t *b;
  const uint8_t *c;
  const uint8_t *d;
} hierec_points;

/**
 * A group within its code. With s wrong bytes and t missing shards in a column, its damage counts 2s + t.
 */
typedef struct hierec_group_info {
  size_t size;
  struct hierec_group group;
  /**
   * The index of its first data shard in the stripe.
   */
  uint32_t first_shard;
  /**
   * The index of its first coupling stream in a summary.
   */
  uint32_t first_stream;
  /**
   * The damage that it mends alone: parity - coupling.
   */
  uint32_t local_bound;
  /**
   * The damage that it mends while all other groups are within their local bounds: local_bound + all couplings.
   */
  uint32_t global_bound;
  /**
   * Set to zero.
   */
  uint32_t reserved;
} hierec_group_info;

/**
 * A shard within its code.
 */
typedef struct hierec_shard_info {
  size_t size;
  uint32_t group;
  /**
   * A `HIEREC_ROLE_` value.
   */
  uint32_t role;
} hierec_shard_info;

/**
 * Start from `HIEREC_CORRECT_OPTIONS_INIT`.
 */
typedef struct hierec_correct_options {
  size_t size;
  /**
   * The bytes of each shard that are corrected or refused together: 512 to 1 MiB, or 0 for 4096. The last sector may
   * be short.
   */
  uint32_t sector_size;
  /**
   * A sector that needs more corrections than this in one column is refused, so that more damage is detected. 0 only
   * detects.
   */
  uint32_t max_errors;
  /**
   * `HIEREC_CORRECT_` flags.
   */
  uint64_t flags;
  /**
   * NULL makes the call allocate its own.
   */
  struct hierec_workspace *workspace;
  /**
   * A sector that fewer spare checks confirm is refused: see `spare_checks` in `hierec_report`. The default is 0.
   */
  uint64_t min_spare_checks;
} hierec_correct_options;

/**
 * What a correction found. Start from `HIEREC_REPORT_INIT`, and point it at the lists that you want. It is filled in
 * when the call returns 0 or `HIEREC_ERR_UNCORRECTABLE`.
 */
typedef struct hierec_report {
  size_t size;
  /**
   * NULL, or one entry for each shard of the call: how many of its bytes were corrected. Rebuilt bytes do not count.
   */
  uint64_t *shard_bytes;
  /**
   * NULL, or one entry for each group of the call: its worst `HIEREC_OUTCOME_` in any sector.
   */
  uint8_t *group_outcomes;
  /**
   * Room for `failed_capacity` entries: the numbers of the first refused sectors, in ascending order.
   */
  uint64_t *failed_sectors;
  size_t failed_capacity;
  /**
   * How many sectors were refused, listed or not.
   */
  uint64_t failed_count;
  /**
   * The bytes corrected in all shards.
   */
  uint64_t corrected_bytes;
  /**
   * The fewest checks that confirmed an accepted sector, beyond those spent on mending it. 0 if none was accepted.
   */
  uint64_t spare_checks;
} hierec_report;

/**
 * One shard in pieces, which add up to the stripe's `len`. Each shard may be cut differently. A stripe with more than
 * 64 shards in several pieces makes one allocation.
 */
typedef struct hierec_iovecs {
  const struct iovec *iov;
  size_t count;
} hierec_iovecs;

/**
 * One stripe of a batch. Zero it, and set exactly one of `shards` and `vectors`. This struct will not grow.
 */
typedef struct hierec_stripe {
  /**
   * `shard_count` pointers.
   */
  uint8_t *const *shards;
  /**
   * `shard_count` lists.
   */
  const struct hierec_iovecs *vectors;
  size_t shard_count;
  size_t len;
  /**
   * NULL or `shard_count` states, for verification and correction.
   */
  const uint8_t *states;
  /**
   * NULL or this stripe's own report, for correction.
   */
  struct hierec_report *report;
  /**
   * Set by the call: what it would have returned for this stripe alone.
   */
  int32_t status;
} hierec_stripe;

/**
 * Start from `HIEREC_BATCH_OPTIONS_INIT`.
 */
typedef struct hierec_batch_options {
  size_t size;
  /**
   * Spreads the stripes, and the ranges of large ones, over these threads while the caller waits. Results do not
   * depend on it. With NULL, all runs on the calling thread.
   */
  struct hierec_pool *pool;
  /**
   * A `HIEREC_STORES_` value.
   */
  uint64_t stores;
} hierec_batch_options;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Says what a status means and what to change.
 *
 * # Returns
 * A static string, never NULL, for any value.
 */
const char *hierec_strerror(int32_t status);

/**
 * # Returns
 * The `HIEREC_VERSION_NUMBER` of the library that is loaded.
 */
uint32_t hierec_version(void);

/**
 * # Returns
 * The `HIEREC_ABI_VERSION` of the library that is loaded.
 */
uint32_t hierec_abi_version(void);

/**
 * Creates the code of a layout with the default points of a parity format. Use `HIEREC_FORMAT_2` for all new stripes.
 *
 * # Returns
 * As `hierec_code_new`, or `HIEREC_ERR_OPTION` for an unknown format.
 *
 * # Safety
 * `groups` has `group_count` entries, and `out` is writable.
 */
int32_t hierec_code_new_format(const struct hierec_group *groups,
                               size_t group_count,
                               uint32_t format,
                               struct hierec_code **out);

/**
 * Creates the code of a layout in `HIEREC_FORMAT_1`, for stripes that are stored in it. This will never change.
 *
 * For new stripes, call `hierec_code_new_format` with `HIEREC_FORMAT_2`. In format 1 the same change to two equal groups
 * can cancel in all the others, so with three groups or more it survives fewer losses and refuses more corrections. To
 * move a stripe, verify it with this code and encode it with the new one. No data shard changes, and with one or two
 * groups no parity does.
 *
 * # Returns
 * 0, or the limit that the layout passes, or a `HIEREC_ERR_KERNEL_` code.
 *
 * # Safety
 * `groups` has `group_count` entries, and `out` is writable.
 */
int32_t hierec_code_new(const struct hierec_group *groups,
                        size_t group_count,
                        struct hierec_code **out);

/**
 * Creates the code of a layout with the caller's points, which are copied.
 *
 * # Returns
 * As `hierec_code_new`, or `HIEREC_ERR_REPEATED_POINT` or `HIEREC_ERR_ZERO_SCALE`.
 *
 * # Safety
 * `groups` and `points` have `group_count` entries, each list of points is as long as `hierec_points` says, and `out`
 * is writable.
 */
int32_t hierec_code_from_points(const struct hierec_group *groups,
                                const struct hierec_points *points,
                                size_t group_count,
                                struct hierec_code **out);

/**
 * Creates the one-group code whose parity is that of ISA-L's `gf_gen_cauchy1_matrix`.
 *
 * # Returns
 * As `hierec_code_new`.
 *
 * # Safety
 * `out` is writable.
 */
int32_t hierec_code_new_isal(uint32_t data, uint32_t parity, struct hierec_code **out);

/**
 * Creates the one-group code that another library writes, by its name in any letter case:
 *
 * - "isal": ISA-L's `gf_gen_cauchy1_matrix`.
 * - "isal-vandermonde": ISA-L's `gf_gen_rs_matrix`, with at most 2 parity or 2 data shards.
 * - "raid6": Linux md, and ISA-L's `pq_gen`, with at most 2 parity shards.
 * - "backblaze": klauspost/reedsolomon by default, MinIO, SeaweedFS and reed-solomon-erasure.
 * - "zfec": zfec and Tahoe-LAFS.
 * - "jerasure": Jerasure's `reed_sol_van` with w = 8.
 *
 * A wrong name can look like damage, so call `hierec_verify` on a sound stripe before you correct any.
 *
 * # Returns
 * As `hierec_code_new`, `HIEREC_ERR_NAME_UNKNOWN`, or `HIEREC_ERR_NOT_CAUCHY` past those sizes.
 *
 * # Safety
 * `name` is a C string, and `out` is writable.
 */
int32_t hierec_code_new_compatible(const char *name, uint32_t data, uint32_t parity, struct hierec_code **out);

/**
 * Creates the one-group code in which `coefficients[y * data + x]` is data shard x's weight in parity shard y, as in
 * `hierec_matrix_new`.
 *
 * The matrix must have the form of `hierec_points`, as that of nearly every Reed-Solomon library over 0x11d has. Codes
 * with equal matrices can have different points, and so different descriptors.
 *
 * # Returns
 * As `hierec_code_new`, or `HIEREC_ERR_NOT_CAUCHY`.
 *
 * # Safety
 * `coefficients` has `data * parity` entries, and `out` is writable.
 */
int32_t hierec_code_from_matrix(const uint8_t *coefficients, uint32_t data, uint32_t parity, struct hierec_code **out);

/**
 * Creates `code` with one more group, last. `hierec_plan_new_add` carries stored stripes over.
 *
 * # Returns
 * As `hierec_code_new`.
 *
 * # Safety
 * `code` is live, `group` is readable, and `out` is writable.
 */
int32_t hierec_code_add_group(const struct hierec_code *code,
                              const struct hierec_group *group,
                              struct hierec_code **out);

/**
 * Creates `code` with one group split into `first` and the remainder. Each half has the lower bounds of its own parity
 * and coupling. `hierec_plan_new_split` carries stored stripes over.
 *
 * # Returns
 * As `hierec_code_new`, or `HIEREC_ERR_INDEX` or `HIEREC_ERR_SPLIT`.
 *
 * # Safety
 * `code` is live, `first` is readable, and `out` is writable.
 */
int32_t hierec_code_split_group(const struct hierec_code *code,
                                size_t group,
                                const struct hierec_group *first,
                                struct hierec_code **out);

/**
 * Creates `code` for a rack or device that holds only the listed parity shards, by their indices in the stripe.
 *
 * With it, `hierec_encode`, `hierec_encode_batch`, `hierec_update` and `hierec_update_range` compute those shards alone,
 * at a cost that follows their number. The other parity shards may be NULL. To all other calls it is the same as `code`,
 * and the selection is not stored in its descriptor.
 *
 * # Returns
 * 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_PARITY`, or `HIEREC_ERR_SHARD_COUNT` if the list is longer than the stripe.
 *
 * # Safety
 * `code` is live, `parity` has `parity_count` entries, and `out` is writable.
 */
int32_t hierec_code_select_parity(const struct hierec_code *code,
                                  const uint32_t *parity,
                                  size_t parity_count,
                                  struct hierec_code **out);

/**
 * Writes the code as bytes to store beside the data, and sets `*len` to their number. With `buffer` NULL and
 * `capacity` 0 it only sets `*len`. Default points take 16 bytes, and 4 more for each group.
 *
 * # Returns
 * 0, or `HIEREC_ERR_BUFFER_TOO_SMALL` with `*len` set.
 *
 * # Safety
 * `code` is live, `buffer` has `capacity` bytes, and `len` is writable.
 */
int32_t hierec_code_to_descriptor(const struct hierec_code *code, uint8_t *buffer, size_t capacity, size_t *len);

/**
 * Creates a code from exactly the bytes that `hierec_code_to_descriptor` gave, on any machine.
 *
 * # Returns
 * 0, or a `HIEREC_ERR_DESCRIPTOR_` or `HIEREC_ERR_KERNEL_` code.
 *
 * # Safety
 * `bytes` has `len` bytes, and `out` is writable.
 */
int32_t hierec_code_from_descriptor(const uint8_t *bytes, size_t len, struct hierec_code **out);

/**
 * Frees a code.
 *
 * # Safety
 * `code` is NULL, or live and in use by no call.
 */
void hierec_code_free(struct hierec_code *code);

/**
 * # Returns
 * The kernel in use, by its name in `HIEREC_KERNEL`: a static string, which is empty if `code` is NULL.
 *
 * # Safety
 * `code` is NULL or live.
 */
const char *hierec_code_kernel_name(const struct hierec_code *code);

/**
 * # Returns
 * The cache profile in use, by its name in `HIEREC_PROFILE`: a static string, which is empty if `code` is NULL.
 *
 * # Safety
 * `code` is NULL or live.
 */
const char *hierec_code_profile_name(const struct hierec_code *code);

/**
 * # Returns
 * The code's `HIEREC_FORMAT_` value, or 0 if `code` is NULL. Descriptors, adds and splits keep it. ISA-L's code and
 * those from the caller's points have format 1.
 *
 * # Safety
 * `code` is NULL or live.
 */
uint32_t hierec_code_format(const struct hierec_code *code);

/**
 * # Returns
 * The shards in a stripe, or 0 if `code` is NULL.
 *
 * # Safety
 * `code` is NULL or live.
 */
size_t hierec_code_shard_count(const struct hierec_code *code);

/**
 * # Returns
 * The number of groups, or 0 if `code` is NULL.
 *
 * # Safety
 * `code` is NULL or live.
 */
size_t hierec_code_group_count(const struct hierec_code *code);

/**
 * # Returns
 * The sum of all couplings, which is the number of streams in a group's summary, or 0 if `code` is NULL.
 *
 * # Safety
 * `code` is NULL or live.
 */
size_t hierec_code_stream_count(const struct hierec_code *code);

/**
 * Fills in a group's shape, first shard and bounds.
 *
 * # Returns
 * 0, `HIEREC_ERR_INDEX` or `HIEREC_ERR_STRUCT_SIZE`.
 *
 * # Safety
 * `code` is live, and `info` is writable and has its `size` set.
 */
int32_t hierec_code_group_info(const struct hierec_code *code, size_t group, struct hierec_group_info *info);

/**
 * Fills in a shard's group and role.
 *
 * # Returns
 * 0, `HIEREC_ERR_INDEX` or `HIEREC_ERR_STRUCT_SIZE`.
 *
 * # Safety
 * `code` is live, and `info` is writable and has its `size` set.
 */
int32_t hierec_code_shard_info(const struct hierec_code *code, size_t shard, struct hierec_shard_info *info);

/**
 * Points all four lists of `points` at a group's points. They belong to the code, and last as long as it does.
 *
 * # Returns
 * 0 or `HIEREC_ERR_INDEX`.
 *
 * # Safety
 * `code` is live, and `points` is writable.
 */
int32_t hierec_code_points(const struct hierec_code *code, size_t group, struct hierec_points *points);

/**
 * Writes every parity shard, or those of `hierec_code_select_parity`. It takes no allocation and no lock.
 *
 * # Returns
 * 0, or what is wrong with the buffers.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes.
 */
int32_t hierec_encode(const struct hierec_code *code, uint8_t *const *shards, size_t shard_count, size_t len);

/**
 * Brings all parity up to date after data shard `shard` changes from `old_data` to `new_data`. The data pointers in
 * `shards` are not used and may be NULL. It takes no allocation and no lock.
 *
 * One of `old_data` and `new_data` may be NULL, for zeros. So a stripe can be encoded shard by shard, in any order:
 * zero the parity, then pass each shard as `new_data`.
 *
 * # Returns
 * 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_DATA`, or what is wrong with the buffers.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `old_data` and `new_data` are NULL or
 * have `len` bytes.
 */
int32_t hierec_update(const struct hierec_code *code,
                      size_t shard,
                      const uint8_t *old_data,
                      const uint8_t *new_data,
                      uint8_t *const *shards,
                      size_t shard_count,
                      size_t len);

/**
 * As `hierec_update`, when only `count` bytes from `offset` on change. `old_data` and `new_data` hold just those, and
 * `shards` points to the starts of the parity shards.
 *
 * # Returns
 * As `hierec_update`, or `HIEREC_ERR_LENGTH` if the range passes `len`.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `old_data` and `new_data` are NULL or
 * have `count` bytes.
 */
int32_t hierec_update_range(const struct hierec_code *code,
                            size_t shard,
                            size_t offset,
                            size_t count,
                            const uint8_t *old_data,
                            const uint8_t *new_data,
                            uint8_t *const *shards,
                            size_t shard_count,
                            size_t len);

/**
 * Writes the REBUILD shards, trusting the present ones. It reads only their own groups where that is enough, and the
 * other groups' shards may then be NULL. For many stripes with the same losses, keep a plan.
 *
 * # Returns
 * 0 exactly when every REBUILD shard is determined, else `HIEREC_ERR_UNRECOVERABLE`; or what is wrong with the input.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
 * entries.
 */
int32_t hierec_reconstruct(const struct hierec_code *code,
                           uint8_t *const *shards,
                           size_t shard_count,
                           size_t len,
                           const uint8_t *states);

/**
 * Tests every parity check that is left among the present shards, and writes nothing.
 *
 * # Returns
 * 0 if all hold, `HIEREC_ERR_CORRUPT` if not, `HIEREC_ERR_NO_CHECKS` if none is left; or what is wrong with the input.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
 * entries.
 */
int32_t hierec_verify(const struct hierec_code *code,
                      const uint8_t *const *shards,
                      size_t shard_count,
                      size_t len,
                      const uint8_t *states);

/**
 * Plans to compute the REBUILD shards of a stripe from the PRESENT ones, before any I/O.
 *
 * The plan reads no shard that it could do without, and stays inside the wanted shards' groups where it can. `costs` is
 * NULL, or has one for each shard: then it avoids the dearest shards, and leaves those groups if that is cheaper in sum.
 *
 * # Returns
 * 0, `HIEREC_ERR_UNRECOVERABLE` if it cannot be done, or what is wrong with the input.
 *
 * # Safety
 * `code` is live, `states` and `costs` are NULL or have `shard_count` entries, and `out` is writable.
 */
int32_t hierec_plan_new(const struct hierec_code *code,
                        const uint8_t *states,
                        const uint32_t *costs,
                        size_t shard_count,
                        struct hierec_plan **out);

/**
 * As `hierec_plan_new`, for a list that holds one group's shards and then any number of summaries.
 *
 * A summary is `hierec_code_stream_count` streams as long as a shard; a group's own are those from its `first_stream`
 * on. The XOR of all other groups' summaries equals this group's own, and those in the list count as their XOR.
 *
 * - To compute the group's summary, list one, with the wanted streams REBUILD.
 * - To encode the group, mark its parity REBUILD, and list the others' summaries with this group's streams PRESENT.
 * - To rebuild it up to its global bound, list the others' summaries PRESENT.
 *
 * # Returns
 * As `hierec_plan_new`, or `HIEREC_ERR_INDEX`.
 *
 * # Safety
 * `code` is live, `states` and `costs` are NULL or have `shard_count` entries, and `out` is writable. `shard_count`
 * includes the streams.
 */
int32_t hierec_plan_new_group(const struct hierec_code *code,
                              size_t group,
                              const uint8_t *states,
                              const uint32_t *costs,
                              size_t shard_count,
                              struct hierec_plan **out);

/**
 * Plans to carry a stripe over to `grown`, which came from `hierec_code_add_group`.
 *
 * It runs on the longer stripe, with the new group's data in place. It writes that group's parity, changes the old
 * parity in place, and writes no data shard. Run it exactly once on each stripe.
 *
 * # Returns
 * 0 or `HIEREC_ERR_NO_MEMORY`.
 *
 * # Safety
 * `grown` is live, and `out` is writable.
 */
int32_t hierec_plan_new_add(const struct hierec_code *grown, struct hierec_plan **out);

/**
 * Plans to carry a stripe over to the code that `hierec_code_split_group` makes from the same arguments.
 *
 * It runs on that group's shards alone, in their old order, and rewrites its parity in place: the first
 * `first->parity` of them then belong to the first half. It trusts the shards, so verify them first, and run it exactly
 * once on each stripe.
 *
 * # Returns
 * As `hierec_code_split_group`.
 *
 * # Safety
 * `code` is live, `first` is readable, and `out` is writable.
 */
int32_t hierec_plan_new_split(const struct hierec_code *code,
                              size_t group,
                              const struct hierec_group *first,
                              struct hierec_plan **out);

/**
 * Lists the shards whose contents a run needs, in ascending order. The list belongs to the plan.
 *
 * # Returns
 * 0 or `HIEREC_ERR_NULL`.
 *
 * # Safety
 * `plan` is live, and `shards` and `count` are writable.
 */
int32_t hierec_plan_reads(const struct hierec_plan *plan, const uint32_t **shards, size_t *count);

/**
 * Lists the shards that a run writes, in ascending order. The list belongs to the plan.
 *
 * # Returns
 * 0 or `HIEREC_ERR_NULL`.
 *
 * # Safety
 * `plan` is live, and `shards` and `count` are writable.
 */
int32_t hierec_plan_writes(const struct hierec_plan *plan, const uint32_t **shards, size_t *count);

/**
 * Gives the plan as a matrix, in the layout of `hierec_matrix_new`: with n reads, `weights[j * n + i]` weighs the i-th
 * shard that it reads in the j-th that it writes. `count` is the number of weights. They belong to the plan.
 *
 * # Returns
 * 0, `HIEREC_ERR_NULL` or `HIEREC_ERR_NO_MEMORY`.
 *
 * # Safety
 * `plan` is live, and `weights` and `count` are writable.
 */
int32_t hierec_plan_weights(const struct hierec_plan *plan, const uint8_t **weights, size_t *count);

/**
 * Adds the share of shard `shard`, whose contents are `bytes`, to the shards that the plan writes. The other pointers in
 * `shards` are not used and may be NULL.
 *
 * Start with zeros in those shards, and add each shard that the plan reads once, in any order. They then hold what
 * `hierec_plan_run` gives. For a piece of a shard, pass that piece of each output. Only a plan's first call of this or
 * of `hierec_plan_weights` allocates.
 *
 * # Returns
 * 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_READ`, `HIEREC_ERR_NO_MEMORY`, or what is wrong with the buffers.
 *
 * # Safety
 * `plan` is live, `bytes` has `len` bytes, and `shards` points to `shard_count` buffers of `len` bytes.
 */
int32_t hierec_plan_add_share(const struct hierec_plan *plan,
                              size_t shard,
                              const uint8_t *bytes,
                              uint8_t *const *shards,
                              size_t shard_count,
                              size_t len);

/**
 * Runs a plan on one list of shards. Those that it neither reads nor writes may be NULL. It takes no allocation and no
 * lock.
 *
 * # Returns
 * 0, or what is wrong with the buffers.
 *
 * # Safety
 * `plan` is live, and `shards` points to `shard_count` buffers of `len` bytes.
 */
int32_t hierec_plan_run(const struct hierec_plan *plan, uint8_t *const *shards, size_t shard_count, size_t len);

/**
 * Frees a plan.
 *
 * # Safety
 * `plan` is NULL, or live and in use by no call.
 */
void hierec_plan_free(struct hierec_plan *plan);

/**
 * Mends the present shards in place, and writes the REBUILD shards. `options` and `report` may be NULL.
 *
 * A sector is corrected whole or left exactly as it came, its missing shards unwritten. With no check left, the call
 * only rebuilds, and reports no spare checks.
 *
 * # Returns
 * 0; `HIEREC_ERR_UNCORRECTABLE` if a sector was refused, after correcting the others; `HIEREC_ERR_UNRECOVERABLE` if a
 * REBUILD shard is not determined; or what is wrong with the input.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
 * entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
 */
int32_t hierec_correct(const struct hierec_code *code,
                       uint8_t *const *shards,
                       size_t shard_count,
                       size_t len,
                       const uint8_t *states,
                       const struct hierec_correct_options *options,
                       struct hierec_report *report);

/**
 * As `hierec_correct` with one group alone: `shards`, `states` and the report cover only that group.
 *
 * # Returns
 * As `hierec_correct`, or `HIEREC_ERR_INDEX`.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
 * entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
 */
int32_t hierec_correct_local(const struct hierec_code *code,
                             size_t group,
                             uint8_t *const *shards,
                             size_t shard_count,
                             size_t len,
                             const uint8_t *states,
                             const struct hierec_correct_options *options,
                             struct hierec_report *report);

/**
 * As `hierec_correct_local`, up to the group's global bound. After its shards, `shards` and `states` list summaries
 * that add up to those of all other groups (see `hierec_plan_new_group`). These are trusted, only read, and must be
 * present. The report does not cover them.
 *
 * # Returns
 * As `hierec_correct_local`.
 *
 * # Safety
 * `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
 * entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
 * `shard_count` includes the streams.
 */
int32_t hierec_correct_group(const struct hierec_code *code,
                             size_t group,
                             uint8_t *const *shards,
                             size_t shard_count,
                             size_t len,
                             const uint8_t *states,
                             const struct hierec_correct_options *options,
                             struct hierec_report *report);

/**
 * Creates a workspace with room for `code` and sectors of `sector_size` bytes (0 for 4096).
 *
 * It holds (shards + 2 * parity shards) * `sector_size` bytes and some tables. If that passes 64 MiB, or shards * parity
 * shards passes 32768, it starts with room for clean sectors and grows as it meets damage. Another code or sector
 * size works too, and may make it grow.
 *
 * # Returns
 * 0, `HIEREC_ERR_SECTOR_SIZE` or `HIEREC_ERR_NO_MEMORY`.
 *
 * # Safety
 * `code` is live, and `out` is writable.
 */
int32_t hierec_workspace_new(const struct hierec_code *code,
                             uint32_t sector_size,
                             struct hierec_workspace **out);

/**
 * Frees a workspace.
 *
 * # Safety
 * `workspace` is NULL, or live and in use by no call.
 */
void hierec_workspace_free(struct hierec_workspace *workspace);

/**
 * Continues a shard's `signature`, which starts as zeros, over `len` more bytes. It takes no allocation and no lock.
 *
 * The signatures of a stripe's shards are a stripe of the same code, which `hierec_locate` checks. Zeros at the end change
 * a signature, so sign a short shard with its padding. It is no defence against an attacker.
 *
 * # Returns
 * 0, `HIEREC_ERR_NULL`, `HIEREC_ERR_OVERFLOW` or `HIEREC_ERR_OVERLAP`; or what is wrong with HIEREC_KERNEL or
 * HIEREC_PROFILE, which are read until a call has succeeded.
 *
 * # Safety
 * `signature` has `HIEREC_SIGNATURE_LEN` bytes, and `bytes` has `len`.
 */
int32_t hierec_sign(uint8_t *signature,
                    const uint8_t *bytes,
                    size_t len);

/**
 * Judges a stripe by its shards' signatures, which lie end to end. Those of missing shards are not used.
 *
 * It sets `verdict` to a `HIEREC_VERDICT_` value, and `suspects[i]` to 1 if shard i is a suspect, else to 0. Errors in
 * different columns of the shards can meet in one column of the signatures, and pass the promises there. So treat the
 * suspects as lost, rebuild them, and check again. `options` and TRUSTED shards guard it as they do a correction.
 *
 * # Returns
 * 0 with any verdict, `HIEREC_ERR_NO_MEMORY`, or what is wrong with the input.
 *
 * # Safety
 * `code` is live, and `signatures` has `shard_count * HIEREC_SIGNATURE_LEN` bytes. `states` is NULL or has `shard_count`
 * entries, and `options` is NULL or has its `size` set. `verdict` and `shard_count` entries of `suspects` are writable.
 */
int32_t hierec_locate(const struct hierec_code *code,
                      const uint8_t *signatures,
                      size_t shard_count,
                      const uint8_t *states,
                      const struct hierec_correct_options *options,
                      uint32_t *verdict,
                      uint8_t *suspects);

/**
 * `hierec_encode` for every stripe. A stripe that fails does not affect the others. `batch` may be NULL.
 *
 * # Returns
 * 0, or the status of the first stripe that failed. If the call's own arguments are wrong, no stripe is touched, nor
 * its status set.
 *
 * # Safety
 * `code` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
 * stripes share memory that is written.
 */
int32_t hierec_encode_batch(const struct hierec_code *code,
                            struct hierec_stripe *stripes,
                            size_t stripe_count,
                            const struct hierec_batch_options *batch);

/**
 * `hierec_plan_run` for every stripe.
 *
 * # Returns
 * As `hierec_encode_batch`.
 *
 * # Safety
 * `plan` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
 * stripes share memory that is written.
 */
int32_t hierec_plan_run_batch(const struct hierec_plan *plan,
                              struct hierec_stripe *stripes,
                              size_t stripe_count,
                              const struct hierec_batch_options *batch);

/**
 * `hierec_verify` for every stripe.
 *
 * # Returns
 * As `hierec_encode_batch`.
 *
 * # Safety
 * `code` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
 * stripes share memory that is written.
 */
int32_t hierec_verify_batch(const struct hierec_code *code,
                            struct hierec_stripe *stripes,
                            size_t stripe_count,
                            const struct hierec_batch_options *batch);

/**
 * `hierec_correct` for every stripe. Sectors are decoded side by side, in each every group alone first. A pool's
 * threads allocate workspaces of their own.
 *
 * # Returns
 * As `hierec_encode_batch`.
 *
 * # Safety
 * `code`, any workspace and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one
 * call. No two stripes share memory that is written.
 */
int32_t hierec_correct_batch(const struct hierec_code *code,
                             struct hierec_stripe *stripes,
                             size_t stripe_count,
                             const struct hierec_correct_options *options,
                             const struct hierec_batch_options *batch);

/**
 * Starts a pool of 1 to `HIEREC_MAX_THREADS` threads.
 *
 * They block all signals but those of their own faults. They inherit this thread's CPU affinity and scheduling, so
 * those of a pinned thread all share its core. In a child of `fork`, a batch on an inherited pool runs on the calling
 * thread. Free every pool before you unload the library.
 *
 * # Returns
 * 0, `HIEREC_ERR_THREADS` or `HIEREC_ERR_NO_MEMORY`.
 *
 * # Safety
 * `out` is writable.
 */
int32_t hierec_pool_new(size_t threads, struct hierec_pool **out);

/**
 * Frees a pool, and returns once its threads have ended. In a child of `fork`, it frees the child's copy at once.
 *
 * # Safety
 * `pool` is NULL, or live and in use by no call.
 */
void hierec_pool_free(struct hierec_pool *pool);

/**
 * Prepares a matrix. `coefficients[output * input_count + input]` weighs an input in an output, as ISA-L lays out its
 * parity rows.
 *
 * # Returns
 * 0, `HIEREC_ERR_MATRIX_SIZE`, `HIEREC_ERR_NO_MEMORY` or a `HIEREC_ERR_KERNEL_` code.
 *
 * # Safety
 * `coefficients` has `input_count * output_count` entries, and `out` is writable.
 */
int32_t hierec_matrix_new(const uint8_t *coefficients,
                          size_t input_count,
                          size_t output_count,
                          struct hierec_matrix **out);

/**
 * Overwrites each output with its weighted sum of the inputs. An input whose weights are all zero is not used. It takes
 * no allocation and no lock.
 *
 * # Returns
 * 0, or what is wrong with the buffers.
 *
 * # Safety
 * `matrix` is live, and `inputs` and `outputs` point to that many buffers of `len` bytes.
 */
int32_t hierec_matrix_multiply(const struct hierec_matrix *matrix,
                               const uint8_t *const *inputs,
                               size_t input_count,
                               uint8_t *const *outputs,
                               size_t output_count,
                               size_t len);

/**
 * As `hierec_matrix_multiply`, but adds to what the outputs hold.
 *
 * # Returns
 * As `hierec_matrix_multiply`.
 *
 * # Safety
 * `matrix` is live, and `inputs` and `outputs` point to that many buffers of `len` bytes.
 */
int32_t hierec_matrix_multiply_add(const struct hierec_matrix *matrix,
                                   const uint8_t *const *inputs,
                                   size_t input_count,
                                   uint8_t *const *outputs,
                                   size_t output_count,
                                   size_t len);

/**
 * Frees a matrix.
 *
 * # Safety
 * `matrix` is NULL, or live and in use by no call.
 */
void hierec_matrix_free(struct hierec_matrix *matrix);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* HIEREC_H */
