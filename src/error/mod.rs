//! The one error type, with the status and message of each cause.

use std::fmt;

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

macro_rules! errors {
    ($(#[doc = $doc:literal] $name:ident = $status:literal, $message:literal $(, in C $_c:literal)?;)*) => {
        /// Why a call failed. Only after [`Error::Uncorrectable`], or [`Error::NoMemory`] from a correction, may shards
        /// have changed: the sectors that could be corrected were.
        ///
        /// ```
        /// # use hierec::{Code, Error};
        /// let error = Code::isal(250, 7).unwrap_err();
        /// assert_eq!(error, Error::FieldTooSmall);
        /// assert!(error.to_string().contains("use smaller groups"));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(i32)]
        pub enum Error {
            $(#[doc = $doc] $name = $status,)*
        }

        impl fmt::Display for Error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$name => $message,)*
                })
            }
        }
    };
}

include!("list.rs");

impl std::error::Error for Error {}

/// Fails with `error` unless `condition` holds.
#[inline]
pub(crate) fn ensure(condition: bool, error: Error) -> Result<()> {
    if condition { Ok(()) } else { Err(error) }
}
