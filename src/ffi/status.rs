//! Status codes and versions.

use std::ffi::c_char;

/// The major version of this header.
pub const HIEREC_VERSION_MAJOR: u32 = 1;
/// The minor version of this header.
pub const HIEREC_VERSION_MINOR: u32 = 2;
/// The patch version of this header.
pub const HIEREC_VERSION_PATCH: u32 = 0;
/// The version of this header as one number, to compare with `hierec_version`.
pub const HIEREC_VERSION_NUMBER: u32 = HIEREC_VERSION_MAJOR * 10000 + HIEREC_VERSION_MINOR * 100 + HIEREC_VERSION_PATCH;
/// The number in the soname. Releases with the same number only add to the ABI.
pub const HIEREC_ABI_VERSION: u32 = 1;

/// Success.
pub const HIEREC_OK: i32 = 0;

macro_rules! errors {
    ($(#[doc = $_doc:literal] $_name:ident = $status:literal, $message:literal $(, in C $c:literal)?;)*) => {
        /// The message of an error's status, with its terminating zero. `tests/header.rs` puts the statuses into the header.
        fn message(status: i32) -> Option<&'static str> {
            match status {
                $($status => Some([$(concat!($c, "\0"),)? concat!($message, "\0")][0]),)*
                _ => None,
            }
        }
    };
}

include!("../error/list.rs");

/// Says what a status means and what to change.
///
/// # Returns
/// A static string, never NULL, for any value.
#[unsafe(no_mangle)]
pub extern "C" fn hierec_strerror(status: i32) -> *const c_char {
    match message(status) {
        Some(message) => message.as_ptr().cast(),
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
