//! Signatures of shards, and what a stripe's signatures tell.

use super::code::hierec_code;
use super::correct::{correct_options, hierec_correct_options};
use super::pointers::{self, array, array_mut, borrow, guard, put, require};
use crate::{Error, SIGNATURE_LEN, Verdict};

/// The bytes in a signature.
pub const HIEREC_SIGNATURE_LEN: usize = 256;

/// The signatures pass every check that is left.
pub const HIEREC_VERDICT_CLEAN: u32 = 0;
/// The suspects explain the checks that fail, and the other shards can rebuild them.
pub const HIEREC_VERDICT_SUSPECTS: u32 = 1;
/// The signatures fail a check, and no shards can be named; or no check is left.
pub const HIEREC_VERDICT_CANNOT_TELL: u32 = 2;

/// Continues a shard's `signature`, which starts as zeros, over `len` more bytes. It takes no allocation and no lock.
///
/// The signatures of a stripe's shards are a stripe of the same code, which `hierec_locate` checks. Zeros at the end change
/// a signature, so sign a short shard with its padding. It is no defence against an attacker.
///
/// # Returns
/// 0, `HIEREC_ERR_NULL`, `HIEREC_ERR_OVERFLOW` or `HIEREC_ERR_OVERLAP`; or what is wrong with HIEREC_KERNEL or
/// HIEREC_PROFILE, which are read until a call has succeeded.
///
/// # Safety
/// `signature` has `HIEREC_SIGNATURE_LEN` bytes, and `bytes` has `len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_sign(signature: *mut u8, bytes: *const u8, len: usize) -> i32 {
    // SAFETY: each pointer is null or valid, and the signature is borrowed only if it lies apart from the bytes.
    guard(|| unsafe {
        require(!signature.is_null(), Error::Null)?;
        let bytes = array(bytes, len)?;
        let distance = signature.addr().wrapping_sub(bytes.as_ptr().addr());
        require(len == 0 || distance >= len && distance.wrapping_neg() >= SIGNATURE_LEN, Error::Overlap)?;
        crate::sign(&mut *signature.cast::<[u8; HIEREC_SIGNATURE_LEN]>(), bytes)
    })
}

/// Judges a stripe by its shards' signatures, which lie end to end. Those of missing shards are not used.
///
/// It sets `verdict` to a `HIEREC_VERDICT_` value, and `suspects[i]` to 1 if shard i is a suspect, else to 0. Errors in
/// different columns of the shards can meet in one column of the signatures, and pass the promises there. So treat the
/// suspects as lost, rebuild them, and check again. `options` and TRUSTED shards guard it as they do a correction.
///
/// # Returns
/// 0 with any verdict, `HIEREC_ERR_NO_MEMORY`, or what is wrong with the input.
///
/// # Safety
/// `code` is live, and `signatures` has `shard_count * HIEREC_SIGNATURE_LEN` bytes. `states` is NULL or has `shard_count`
/// entries, and `options` is NULL or has its `size` set. `verdict` and `shard_count` entries of `suspects` are writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_locate(
    code: *const hierec_code,
    signatures: *const u8,
    shard_count: usize,
    states: *const u8,
    options: *const hierec_correct_options,
    verdict: *mut u32,
    suspects: *mut u8,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the count is checked before an array is used. The inputs are no longer
    // borrowed when the outputs are.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let states = pointers::states(states, shard_count, code.shard_count())?;
        require(!verdict.is_null() && !suspects.is_null(), Error::Null)?;
        let found = code.locate(array(signatures.cast(), shard_count)?, states, correct_options(options, None)?)?;
        let (number, named) = match &found {
            Verdict::Clean => (HIEREC_VERDICT_CLEAN, &[][..]),
            Verdict::Suspects(named) => (HIEREC_VERDICT_SUSPECTS, &named[..]),
            Verdict::CannotTell => (HIEREC_VERDICT_CANNOT_TELL, &[][..]),
        };
        suspects.write_bytes(0, shard_count);
        let suspects = array_mut(suspects, shard_count)?;
        named.iter().for_each(|&shard| suspects[shard as usize] = 1);
        put(verdict, number)
    })
}
