//! The forms in which callers hand over their buffers, and how they become a [`View`].

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::{ptr, slice};

use libc::iovec;
use smallvec::SmallVec;

use super::MAX_BUFFERS;
use super::view::{Access, Cursor, View};
use crate::error::{Error, Result, ensure};

/// One shard's memory, for stripes that mix read-only, writable, missing and scattered shards.
#[derive(Debug, Default)]
#[non_exhaustive]
pub enum Shard<'a, 'b> {
    /// No memory, for a shard that the call does not use.
    #[default]
    None,
    /// A shard that is only read.
    Read(&'a [u8]),
    /// A shard that may be written.
    Write(&'a mut [u8]),
    /// A shard in pieces that are only read.
    ReadVectored(&'a [IoSlice<'b>]),
    /// A shard in pieces that may be written.
    WriteVectored(&'a mut [IoSliceMut<'b>]),
}

/// Memory that can serve as a shard. A shard that a call does not use may have any length.
pub trait Buffer: sealed::Buffer {}

mod sealed {
    pub trait Buffer {
        /// The result is valid for as long as `self` is borrowed.
        fn raw(&mut self) -> super::Raw;
    }
}

macro_rules! buffers {
    ($([$($generics:tt)*] $type:ty, |$this:ident| $raw:expr;)*) => {$(
        impl<$($generics)*> Buffer for $type {}
        impl<$($generics)*> sealed::Buffer for $type {
            #[inline]
            fn raw(&mut self) -> Raw {
                let $this = self;
                $raw
            }
        }
    )*};
}

buffers! {
    [] &[u8], |this| Raw::read(this);
    [] &mut [u8], |this| Raw::write(this);
    [] Vec<u8>, |this| Raw::write(this);
    [] Box<[u8]>, |this| Raw::write(this);
    [const N: usize] [u8; N], |this| Raw::write(this);
    [] Shard<'_, '_>, |this| match this {
        Shard::None => Raw::Missing,
        Shard::Read(bytes) => Raw::read(bytes),
        Shard::Write(bytes) => Raw::write(bytes),
        // On Unix both slice types are guaranteed to have the layout of `iovec`.
        Shard::ReadVectored(list) => Raw::Pieces(list.as_ptr().cast(), list.len(), Access::Read),
        Shard::WriteVectored(list) => Raw::Pieces(list.as_ptr().cast(), list.len(), Access::Write),
    };
}

/// A buffer's address, length and the most that may be done to it.
#[derive(Clone, Copy)]
pub enum Raw {
    Missing,
    Bytes(*mut u8, usize, Access),
    Pieces(*const iovec, usize, Access),
}

impl Raw {
    fn read(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.as_ptr().cast_mut(), bytes.len(), Access::Read)
    }

    fn write(bytes: &mut [u8]) -> Self {
        Self::Bytes(bytes.as_mut_ptr(), bytes.len(), Access::Write)
    }

    /// Its first byte, its length and its access.
    ///
    /// # Safety
    /// A list of pieces is null or readable.
    #[inline]
    unsafe fn measure(self) -> Result<(*mut u8, usize, Access)> {
        match self {
            Self::Missing => Err(Error::Null),
            Self::Bytes(start, len, access) => {
                ensure(len == 0 || !start.is_null(), Error::Null).map(|()| (start, len, access))
            }
            Self::Pieces(_, 0, access) => Ok((ptr::null_mut(), 0, access)),
            Self::Pieces(list, count, access) => {
                ensure(!list.is_null(), Error::Null)?;
                ensure(count <= isize::MAX as usize / size_of::<iovec>(), Error::Overflow)?;
                let (mut start, mut len) = (ptr::null_mut(), 0usize);
                // SAFETY: the caller vouches for the list.
                for piece in unsafe { slice::from_raw_parts(list, count) }.iter().filter(|piece| piece.iov_len > 0) {
                    ensure(!piece.iov_base.is_null(), Error::Null)?;
                    if len == 0 {
                        start = piece.iov_base.cast();
                    }
                    len = len.checked_add(piece.iov_len).ok_or(Error::Overflow)?;
                }
                Ok((start, len, access))
            }
        }
    }
}

/// What is done with a view once it is checked.
pub type Work<'a> = &'a mut dyn FnMut(View<'_>) -> Result<()>;

/// A list of buffers that can be checked and lent.
pub trait Source {
    fn count(&self) -> usize;

    /// Checks that the buffers allow `access` and are equally long, then calls `work`.
    fn bind(&mut self, access: &[Access], work: Work<'_>) -> Result<()>;

    /// As `bind`, for short calls that should be compiled as one piece.
    #[inline(always)]
    fn run(&mut self, access: &[Access], mut work: impl FnMut(View<'_>) -> Result<()>) -> Result<()>
    where
        Self: Sized,
    {
        self.bind(access, &mut work)
    }

    /// Writes where the first buffers start, as a hint for prefetching, and returns about how long they are.
    fn peek(&mut self, _starts: &mut [usize]) -> usize {
        0
    }
}

pub struct Buffers<'a, B>(pub &'a mut [B]);

impl<B: Buffer> Source for Buffers<'_, B> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn bind(&mut self, access: &[Access], work: Work<'_>) -> Result<()> {
        ensure(self.count() == access.len(), Error::ShardCount)?;
        // SAFETY: all the buffers stay borrowed, so they are valid and the writable ones overlap no other.
        unsafe { bind_raw(self.0.iter_mut().map(B::raw), access, work) }
    }

    fn peek(&mut self, starts: &mut [usize]) -> usize {
        let mut longest = 0;
        for (index, buffer) in self.0.iter_mut().enumerate() {
            // SAFETY: the buffer is borrowed.
            let (start, len, _) = unsafe { buffer.raw().measure() }.unwrap_or((ptr::null_mut(), 0, Access::None));
            longest = longest.max(len);
            if let Some(place) = starts.get_mut(index) {
                *place = start.addr();
            }
        }
        longest
    }
}

/// Buffers that are only read.
pub struct Readers<'a, B>(pub &'a [B]);

impl<B: AsRef<[u8]>> Source for Readers<'_, B> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn bind(&mut self, access: &[Access], work: Work<'_>) -> Result<()> {
        ensure(self.count() == access.len(), Error::ShardCount)?;
        bind_shards::<_, [u8; 0]>(self.0, &mut [], access, work)
    }
}

/// Binds read-only buffers followed by writable ones.
pub fn bind_shards<I: AsRef<[u8]>, O: AsMut<[u8]>>(
    inputs: &[I],
    outputs: &mut [O],
    access: &[Access],
    work: Work<'_>,
) -> Result<()> {
    let inputs = inputs.iter().map(|input| Raw::read(input.as_ref()));
    let outputs = outputs.iter_mut().map(|output| Raw::write(output.as_mut()));
    // SAFETY: all the buffers stay borrowed, so they are valid and the writable ones overlap no other.
    unsafe { bind_raw(inputs.chain(outputs), access, work) }
}

/// Builds the pointer table on the stack, checks the buffers that `access` uses, and calls `work`.
///
/// # Safety
/// The buffers are valid as they claim until this returns. Writable ones overlap no other, or `work` starts with
/// `check_overlap`.
#[inline]
pub unsafe fn bind_raw(buffers: impl Iterator<Item = Raw>, access: &[Access], work: Work<'_>) -> Result<()> {
    // Most stripes are narrow, and should not pay for the frame of the widest.
    // SAFETY: the caller's promises are passed on.
    unsafe {
        match access.len() {
            0..=128 => bind_in::<128>(buffers, access, work),
            129..=1024 => bind_in::<1024>(buffers, access, work),
            _ => bind_in::<MAX_BUFFERS>(buffers, access, work),
        }
    }
}

/// # Safety
/// As for `bind_raw`.
#[inline(never)]
unsafe fn bind_in<const N: usize>(
    mut buffers: impl Iterator<Item = Raw>,
    access: &[Access],
    work: Work<'_>,
) -> Result<()> {
    let mut table = [const { MaybeUninit::<*mut u8>::uninit() }; N];
    let table = table.get_mut(..access.len()).ok_or(Error::TooManyShards)?;
    let mut cursors = SmallVec::<[Cursor; 64]>::new();
    let mut common = None;
    for (index, (entry, &wanted)) in table.iter_mut().zip(access).enumerate() {
        let buffer = buffers.next().ok_or(Error::ShardCount)?;
        entry.write(ptr::null_mut());
        if wanted == Access::None {
            continue;
        }
        // SAFETY: the caller vouches for the buffer.
        let (start, len, allowed) = unsafe { buffer.measure() }?;
        ensure(wanted <= allowed, Error::ReadOnly)?;
        ensure(len <= isize::MAX as usize, Error::Overflow)?;
        ensure(*common.get_or_insert(len) == len, Error::Length)?;
        entry.write(start);
        if let Raw::Pieces(piece, 2.., _) = buffer {
            cursors.try_reserve(1).map_err(|_| Error::NoMemory)?;
            cursors.push(Cursor { buffer: index, piece, start: 0 });
        }
    }
    let table = ptr::slice_from_raw_parts_mut(table.as_mut_ptr().cast(), access.len());
    // SAFETY: the loop has filled the table, and checked the access and length of every buffer in use.
    work(unsafe { View::new(table, access, &mut cursors, common.unwrap_or(0)) })
}
