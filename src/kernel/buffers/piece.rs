//! One piece of a vectored shard, as the system lays out an `IoSlice`.

use std::io::IoSlice;

#[cfg(unix)]
pub use libc::iovec as Piece;

/// Windows has `WSABUF`.
#[cfg(windows)]
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Piece {
    iov_len: u32,
    iov_base: *mut std::ffi::c_void,
}

#[cfg(not(any(unix, windows)))]
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Piece {
    iov_base: *mut std::ffi::c_void,
    iov_len: usize,
}

/// Its first byte and its length.
#[inline(always)]
#[allow(clippy::unnecessary_cast, reason = "the length has 32 bits on Windows")]
pub fn span(piece: &Piece) -> (*mut u8, usize) {
    (piece.iov_base.cast(), piece.iov_len as usize)
}

/// Whether an `IoSlice` is laid out as a `Piece`. The standard library promises that only on Unix and Windows.
#[inline(always)]
pub fn matches_io_slice() -> bool {
    const { assert!(size_of::<IoSlice<'_>>() == size_of::<Piece>() && align_of::<IoSlice<'_>>() == align_of::<Piece>()) };
    cfg!(any(unix, windows)) || {
        let sample = IoSlice::new(&[0; 3]);
        // SAFETY: both have two words, and any words are a piece.
        let (start, len) = span(unsafe { &*(&raw const sample).cast() });
        (start.cast_const(), len) == (sample.as_ptr(), sample.len())
    }
}
