//! Borrowed memory, reduced to addresses: the one form that every kind of buffer is turned into.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::piece::{Piece, span};
use crate::error::{Error, Result, ensure};

/// What may be done to a buffer. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    None,
    Read,
    Write,
}

/// One shard as a list of pieces, laid out as in C. See [`Memory::from_raw`].
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Pieces {
    /// The first entry of the list: a `libc::iovec`, or where there is none, an `IoSlice`.
    pub iov: *const Piece,
    /// The number of entries.
    pub count: usize,
}

/// An array with an entry for each shard. See [`Memory::from_raw`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Addresses {
    /// The first byte of each shard.
    Contiguous(*const *mut u8),
    /// The pieces of each shard.
    Vectored(*const Pieces),
}

/// The borrowed memory of one shard, or of several in a row.
///
/// A [`Buffer`](crate::Buffer) of your own makes one from a slice. [`from_raw`](Self::from_raw) makes one from pointers.
#[derive(Debug)]
pub struct Memory<'a> {
    pub(super) kind: Kind,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: it stands for `&[u8]` and `&mut [u8]`, which may move between threads.
unsafe impl Send for Memory<'_> {}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// Borrowed by Rust's rules, so it overlaps nothing that is written.
    One(RawShard),
    Many {
        addresses: Addresses,
        count: usize,
        len: usize,
    },
}

/// One shard's address, and the most that may be done to it.
#[derive(Clone, Copy, Debug)]
pub(super) enum RawShard {
    Missing,
    Contiguous { start: *mut u8, len: usize, access: Access },
    Vectored { pieces: Pieces, access: Access },
}

/// What is known of a shard once its pieces have been walked.
pub(super) struct Extent {
    pub start: *mut u8,
    pub len: usize,
    pub access: Access,
}

impl<'a> From<&'a [u8]> for Memory<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        let shard = RawShard::Contiguous { start: bytes.as_ptr().cast_mut(), len: bytes.len(), access: Access::Read };
        Self { kind: Kind::One(shard), borrow: PhantomData }
    }
}

impl<'a> From<&'a mut [u8]> for Memory<'a> {
    #[inline]
    fn from(bytes: &'a mut [u8]) -> Self {
        let shard = RawShard::Contiguous { start: bytes.as_mut_ptr(), len: bytes.len(), access: Access::Write };
        Self { kind: Kind::One(shard), borrow: PhantomData }
    }
}

impl<'a> Memory<'a> {
    /// `count` shards of `len` bytes each, at addresses that come from C or from a device's buffer pool.
    ///
    /// A call checks the count before it reads the array. It refuses a null pointer for a shard that it uses, and a
    /// shard that it may write if that overlaps another. Of vectored shards it compares only the first addresses.
    ///
    /// ```
    /// # use hierec::{Addresses, Code, Memory};
    /// let mut disk = [[7u8; 512]; 6];
    /// let pointers = disk.each_mut().map(|shard| shard.as_mut_ptr());
    /// // SAFETY: there are six writable shards of 512 bytes, which nothing else uses meanwhile.
    /// let stripe = unsafe { Memory::from_raw(Addresses::Contiguous(pointers.as_ptr()), 6, 512) };
    /// let code = Code::isal(4, 2)?;
    /// code.encode(&mut [stripe])?;
    /// code.verify(&disk, None)?;
    /// # hierec::Result::Ok(())
    /// ```
    ///
    /// # Safety
    /// During each call that is given the result, and that takes `count` shards from it:
    /// - The array is null, or has `count` entries. Each list of pieces in it is null, or has its `count` entries.
    /// - Each shard or piece that the call uses is null, or is valid for what the call does to it.
    /// - Nothing else writes that memory, or reads what the call may write: no other thread, no other stripe of a batch,
    ///   and no other piece of a vectored shard.
    #[inline]
    pub unsafe fn from_raw(addresses: Addresses, count: usize, len: usize) -> Self {
        Self { kind: Kind::Many { addresses, count, len }, borrow: PhantomData }
    }

    /// # Safety
    /// The shard is borrowed for its access, by Rust's rules, for as long as the result lives.
    #[inline]
    pub(super) unsafe fn from_shard(shard: RawShard) -> Self {
        Self { kind: Kind::One(shard), borrow: PhantomData }
    }

    /// # Safety
    /// A call that is given the result writes each byte before it reads it.
    #[inline]
    pub(in crate::kernel) unsafe fn from_uninit(bytes: &'a mut [MaybeUninit<u8>]) -> Self {
        let shard = RawShard::Contiguous { start: bytes.as_mut_ptr().cast(), len: bytes.len(), access: Access::Write };
        Self { kind: Kind::One(shard), borrow: PhantomData }
    }

    #[inline]
    pub(super) fn reborrow(&mut self) -> Memory<'_> {
        Memory { kind: self.kind, borrow: PhantomData }
    }

    /// The same memory, for a call that only reads. Raw addresses have no access to lower, so it must not leave the library.
    #[inline]
    pub(super) fn share(&self) -> Memory<'_> {
        let mut kind = self.kind;
        if let Kind::One(RawShard::Contiguous { access, .. } | RawShard::Vectored { access, .. }) = &mut kind {
            *access = Access::Read;
        }
        Memory { kind, borrow: PhantomData }
    }

    #[inline]
    pub(super) fn shard_count(&self) -> usize {
        match self.kind {
            Kind::One(_) => 1,
            Kind::Many { count, .. } => count,
        }
    }

    /// Its shard `index`.
    ///
    /// # Safety
    /// `index` is below the count, and that is a number of shards that the call takes.
    #[inline]
    pub(super) unsafe fn shard(&self, index: usize) -> Result<RawShard> {
        let (addresses, len) = match self.kind {
            Kind::One(shard) => return Ok(shard),
            Kind::Many { addresses, len, .. } => (addresses, len),
        };
        // SAFETY: by the terms of `from_raw`, an array that is not null has that entry.
        unsafe {
            match addresses {
                Addresses::Contiguous(array) if !array.is_null() => {
                    Ok(RawShard::Contiguous { start: *array.add(index), len, access: Access::Write })
                }
                Addresses::Vectored(array) if !array.is_null() => {
                    Ok(RawShard::Vectored { pieces: *array.add(index), access: Access::Write })
                }
                _ => Err(Error::Null),
            }
        }
    }
}

impl RawShard {
    /// # Safety
    /// A list of pieces is null, or has its `count` entries.
    #[inline]
    pub unsafe fn extent(self) -> Result<Extent> {
        match self {
            Self::Missing => Err(Error::Null),
            Self::Contiguous { start, len, access } => {
                ensure(len == 0 || !start.is_null(), Error::Null).map(|()| Extent { start, len, access })
            }
            Self::Vectored { pieces: Pieces { count: 0, .. }, access } => {
                Ok(Extent { start: ptr::null_mut(), len: 0, access })
            }
            Self::Vectored { pieces: Pieces { iov, count }, access } => {
                ensure(!iov.is_null(), Error::Null)?;
                ensure(count <= isize::MAX as usize / size_of::<Piece>(), Error::Overflow)?;
                let (mut start, mut len) = (ptr::null_mut(), 0usize);
                // SAFETY: the list is not null, so it has `count` entries, and their size fits an `isize`.
                let pieces = unsafe { slice::from_raw_parts(iov, count) };
                for (piece_start, piece_len) in pieces.iter().map(span).filter(|&(_, len)| len > 0) {
                    ensure(!piece_start.is_null(), Error::Null)?;
                    if len == 0 {
                        start = piece_start;
                    }
                    len = len.checked_add(piece_len).ok_or(Error::Overflow)?;
                }
                Ok(Extent { start, len, access })
            }
        }
    }
}
