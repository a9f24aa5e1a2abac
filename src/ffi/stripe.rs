//! Encoding, updating, rebuilding and verifying one stripe.

use super::code::hierec_code;
use super::pointers::{self, borrow, guard, optional_array};

/// The shard can be read. `states` holds one byte for each shard; NULL means that all are present.
pub const HIEREC_SHARD_PRESENT: u8 = 0;
/// The shard is missing: write it to its buffer, whatever that holds now.
pub const HIEREC_SHARD_REBUILD: u8 = 1;
/// The shard is missing and not wanted. Its pointer is not used.
pub const HIEREC_SHARD_ABSENT: u8 = 2;
/// Present and known to be right. A correction never blames or writes it, so it may be read-only, or shared between
/// shards as a page of zeros is. To all other calls it is a present shard.
pub const HIEREC_SHARD_TRUSTED: u8 = 3;

/// Writes every parity shard, or those of `hierec_code_select_parity`. It takes no allocation and no lock.
///
/// # Returns
/// 0, or what is wrong with the buffers.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_encode(
    code: *const hierec_code,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the code, the arrays and the shards in use are null or valid.
    guard(|| unsafe { borrow(code)?.0.encode(&mut pointers::shards(shards, shard_count, len)) })
}

/// Brings all parity up to date after data shard `shard` changes from `old_data` to `new_data`. The data pointers in
/// `shards` are not used and may be NULL. It takes no allocation and no lock.
///
/// One of `old_data` and `new_data` may be NULL, for zeros. So a stripe can be encoded shard by shard, in any order:
/// zero the parity, then pass each shard as `new_data`.
///
/// # Returns
/// 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_DATA`, or what is wrong with the buffers.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `old_data` and `new_data` are NULL or
/// have `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_update(
    code: *const hierec_code,
    shard: usize,
    old_data: *const u8,
    new_data: *const u8,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the range is the whole shard, so each side has as many bytes as change.
    guard(move || unsafe {
        update(code, shard, (0, len), [old_data, new_data], &mut pointers::shards(shards, shard_count, len))
    })
}

/// As `hierec_update`, when only `count` bytes from `offset` on change. `old_data` and `new_data` hold just those, and
/// `shards` points to the starts of the parity shards.
///
/// # Returns
/// As `hierec_update`, or `HIEREC_ERR_LENGTH` if the range passes `len`.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `old_data` and `new_data` are NULL or
/// have `count` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_update_range(
    code: *const hierec_code,
    shard: usize,
    offset: usize,
    count: usize,
    old_data: *const u8,
    new_data: *const u8,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: this function's conditions are those of both calls.
    guard(move || unsafe {
        update(code, shard, (offset, count), [old_data, new_data], &mut pointers::shards(shards, shard_count, len))
    })
}

/// # Safety
/// `code` is null or live, and each side is null or has `count` bytes.
#[inline(always)]
unsafe fn update(
    code: *const hierec_code,
    shard: usize,
    (offset, count): (usize, usize),
    [old_data, new_data]: [*const u8; 2],
    shards: &mut [impl crate::Buffer],
) -> crate::Result<()> {
    // SAFETY: the code and the sides are null or valid. Parity that overlaps a side is refused unwritten.
    unsafe {
        let code = &borrow(code)?.0;
        let [old, new] = if count == 0 {
            [Some(&[][..]); 2]
        } else {
            [optional_array(old_data, count)?, optional_array(new_data, count)?]
        };
        code.update(shard, offset, old, new, shards)
    }
}

/// Writes the REBUILD shards, trusting the present ones. It reads only their own groups where that is enough, and the
/// other groups' shards may then be NULL. For many stripes with the same losses, keep a plan.
///
/// # Returns
/// 0 exactly when every REBUILD shard is determined, else `HIEREC_ERR_UNRECOVERABLE`; or what is wrong with the input.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
/// entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_reconstruct(
    code: *const hierec_code,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
    states: *const u8,
) -> i32 {
    // SAFETY: the code, the arrays and the shards in use are null or valid.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let states = pointers::states_or_present(states, shard_count, code.shard_count())?;
        code.reconstruct(&mut pointers::shards(shards, shard_count, len), states)
    })
}

/// Tests every parity check that is left among the present shards, and writes nothing.
///
/// # Returns
/// 0 if all hold, `HIEREC_ERR_CORRUPT` if not, `HIEREC_ERR_NO_CHECKS` if none is left; or what is wrong with the input.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
/// entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_verify(
    code: *const hierec_code,
    shards: *const *const u8,
    shard_count: usize,
    len: usize,
    states: *const u8,
) -> i32 {
    // SAFETY: the code, the arrays and the shards in use are null or valid, and verification only reads.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let states = pointers::states(states, shard_count, code.shard_count())?;
        code.verify(&pointers::shards(shards.cast(), shard_count, len), states)
    })
}
