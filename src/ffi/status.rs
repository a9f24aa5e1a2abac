//! Status codes and versions.

use std::ffi::c_char;

use crate::Error;

/// The major version of this header.
pub const HIEREC_VERSION_MAJOR: u32 = 1;
/// The minor version of this header.
pub const HIEREC_VERSION_MINOR: u32 = 1;
/// The patch version of this header.
pub const HIEREC_VERSION_PATCH: u32 = 0;
/// The version of this header as one number, to compare with `hierec_version`.
pub const HIEREC_VERSION_NUMBER: u32 = HIEREC_VERSION_MAJOR * 10000 + HIEREC_VERSION_MINOR * 100 + HIEREC_VERSION_PATCH;
/// The number in the soname. Releases with the same number only add to the ABI.
pub const HIEREC_ABI_VERSION: u32 = 1;

/// Success.
pub const HIEREC_OK: i32 = 0;
/// A required pointer was NULL.
pub const HIEREC_ERR_NULL: i32 = -1;
/// The layout has no group.
pub const HIEREC_ERR_NO_GROUPS: i32 = -2;
/// A group has no data shard.
pub const HIEREC_ERR_NO_DATA: i32 = -3;
/// A group's coupling is not below its parity.
pub const HIEREC_ERR_COUPLING: i32 = -4;
/// A group needs more points than GF(2^8) has.
pub const HIEREC_ERR_FIELD_TOO_SMALL: i32 = -5;
/// The layout has more than 255 groups.
pub const HIEREC_ERR_TOO_MANY_GROUPS: i32 = -6;
/// A stripe or shard list has more than 4096 entries.
pub const HIEREC_ERR_TOO_MANY_SHARDS: i32 = -7;
/// A sum of counts, or a length, does not fit its type.
pub const HIEREC_ERR_OVERFLOW: i32 = -8;
/// Two points of a group are equal.
pub const HIEREC_ERR_REPEATED_POINT: i32 = -9;
/// An entry of c or d is zero.
pub const HIEREC_ERR_ZERO_SCALE: i32 = -10;
/// A list of shards, states or costs has the wrong length.
pub const HIEREC_ERR_SHARD_COUNT: i32 = -12;
/// A shard's state is unknown, or not allowed at its place.
pub const HIEREC_ERR_STATE: i32 = -13;
/// The shards differ in length, or a range passes their end.
pub const HIEREC_ERR_LENGTH: i32 = -14;
/// A buffer that would be written overlaps another.
pub const HIEREC_ERR_OVERLAP: i32 = -15;
/// There is no group or shard with that index.
pub const HIEREC_ERR_INDEX: i32 = -17;
/// The shard to update is a parity shard.
pub const HIEREC_ERR_NOT_DATA: i32 = -18;
/// The split leaves a half that is no valid group.
pub const HIEREC_ERR_SPLIT: i32 = -19;
/// A matrix is empty, too large, or lacks coefficients.
pub const HIEREC_ERR_MATRIX_SIZE: i32 = -20;
/// `HIEREC_KERNEL` names no kernel.
pub const HIEREC_ERR_KERNEL_UNKNOWN: i32 = -21;
/// `HIEREC_KERNEL` names a kernel that this CPU cannot run.
pub const HIEREC_ERR_KERNEL_UNSUPPORTED: i32 = -22;
/// The present shards do not determine a wanted one.
pub const HIEREC_ERR_UNRECOVERABLE: i32 = -23;
/// The shards fail a parity check.
pub const HIEREC_ERR_CORRUPT: i32 = -24;
/// No parity check is left among the present shards.
pub const HIEREC_ERR_NO_CHECKS: i32 = -25;
/// At least one sector was refused and left as it came.
pub const HIEREC_ERR_UNCORRECTABLE: i32 = -26;
/// A struct's size field is too small, or it sets fields of a later version.
pub const HIEREC_ERR_STRUCT_SIZE: i32 = -27;
/// A flag or option is unknown, or options conflict.
pub const HIEREC_ERR_OPTION: i32 = -28;
/// The sector size is out of range.
pub const HIEREC_ERR_SECTOR_SIZE: i32 = -29;
/// The buffer cannot hold the descriptor.
pub const HIEREC_ERR_BUFFER_TOO_SMALL: i32 = -30;
/// The descriptor ends early.
pub const HIEREC_ERR_DESCRIPTOR_TRUNCATED: i32 = -31;
/// The descriptor's magic, checksum or contents are wrong.
pub const HIEREC_ERR_DESCRIPTOR_DAMAGED: i32 = -32;
/// Bytes follow the descriptor, or it is longer than any valid one.
pub const HIEREC_ERR_DESCRIPTOR_OVERSIZED: i32 = -33;
/// The descriptor has a later format version.
pub const HIEREC_ERR_DESCRIPTOR_VERSION: i32 = -34;
/// Memory could not be allocated.
pub const HIEREC_ERR_NO_MEMORY: i32 = -35;
/// The thread count is out of range, or the threads could not start.
pub const HIEREC_ERR_THREADS: i32 = -36;
/// A fault in the library was caught at the C boundary.
pub const HIEREC_ERR_INTERNAL: i32 = -37;

/// Says what a status means and what to change.
///
/// # Returns
/// A static string, never NULL, for any value.
#[unsafe(no_mangle)]
pub extern "C" fn hierec_strerror(status: i32) -> *const c_char {
    match Error::ALL.iter().find(|&&error| error as i32 == status) {
        Some(error) => error.message().as_ptr(),
        None if status == HIEREC_OK => c"success".as_ptr(),
        None => c"unknown hierec status".as_ptr(),
    }
}

/// # Returns
/// The `HIEREC_VERSION_NUMBER` of the library that is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn hierec_version() -> u32 {
    HIEREC_VERSION_NUMBER
}

/// # Returns
/// The `HIEREC_ABI_VERSION` of the library that is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn hierec_abi_version() -> u32 {
    HIEREC_ABI_VERSION
}
