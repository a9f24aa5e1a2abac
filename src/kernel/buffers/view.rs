//! The checked set of equally long buffers that programs run on.

use std::marker::PhantomData;
use std::ops::Range;
use std::{ptr, slice};

use super::memory::Access;
use super::overlap::{check_buffers, meet};
use super::piece::{Piece, span};
use crate::allocation::join;
use crate::error::{Error, Result, ensure};

/// An offset in a buffer that is a list of pieces. It is packed, as there are many on a small stack.
#[derive(Clone, Copy)]
#[repr(Rust, packed(2))]
pub(super) struct Cursor {
    pub buffer: u16,
    pub piece: *const Piece,
    /// The offset of that piece in the buffer.
    pub start: usize,
}

/// Where to divide a view between two threads.
#[derive(Clone, Copy)]
pub enum Cut {
    Offset(usize),
    Buffer(usize),
}

/// Borrowed buffers, each usable as `access` says within `range`.
pub struct View<'a> {
    /// For every buffer, the address that byte 0 would have if its current piece reached back that far. Written only
    /// for buffers that have a cursor.
    table: *mut [*mut u8],
    /// The entry of `table` that is this view's buffer 0.
    first: usize,
    access: &'a [Access],
    cursors: &'a mut [Cursor],
    range: Range<usize>,
    buffers: PhantomData<&'a mut [u8]>,
}

// SAFETY: a view is an exclusive borrow of the bytes that it may write and a shared one of the rest. Views share a
// table only when there are no cursors, so that none writes it.
unsafe impl Send for View<'_> {}

impl<'a> View<'a> {
    /// # Safety
    /// For `'a`, `table` has an entry for each of `access` and is writable if there are cursors. Each buffer is valid
    /// for its access over `len` bytes, contiguous or in the pieces of its cursor, which stands at the first. Before any
    /// other use, it is known or checked (`check_overlap`) that no writable buffer overlaps another.
    pub(super) unsafe fn new(
        table: *mut [*mut u8],
        access: &'a [Access],
        cursors: &'a mut [Cursor],
        len: usize,
    ) -> Self {
        Self { table, first: 0, access, cursors, range: 0..len, buffers: PhantomData }
    }

    /// A view of the caller's own table of pointers.
    ///
    /// # Safety
    /// `table` has an entry for each of `access`, which is `None` outside `used`. For `'a`, each pointer that it uses is null
    /// or valid for that access over `len` bytes.
    #[inline(always)]
    pub(super) unsafe fn from_pointers(
        table: &'a [*mut u8],
        access: &'a [Access],
        used: Range<usize>,
        len: usize,
    ) -> Result<Self> {
        ensure(len <= isize::MAX as usize, Error::Overflow)?;
        // SAFETY: `used` lies within both lists. There are no cursors, and the check leaves the pointers in use valid: none
        // is null, and no writable one overlaps another.
        unsafe {
            check_buffers(table.get_unchecked(used.clone()), access.get_unchecked(used), len)?;
            Ok(Self::new(ptr::from_ref(table).cast_mut(), access, &mut [], len))
        }
    }

    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    #[inline]
    pub fn access(&self) -> &[Access] {
        self.access
    }

    #[inline]
    pub(in crate::kernel) fn covers(&self, range: &Range<usize>) -> bool {
        self.range.start <= range.start && range.start <= range.end && range.end <= self.range.end
    }

    #[inline]
    pub(in crate::kernel) fn allows(&self, wanted: &[Access]) -> bool {
        ptr::eq(self.access, wanted)
            || wanted.len() == self.access.len()
                && wanted.iter().zip(self.access).fold(true, |all, (a, b)| all & (a <= b))
    }

    #[inline]
    pub(in crate::kernel) fn origins(&self) -> &[*mut u8] {
        // SAFETY: the table outlives the view, holds its buffers from `first` on, and changes only under `&mut self`.
        unsafe { slice::from_raw_parts(self.table.cast::<*mut u8>().add(self.first), self.access.len()) }
    }

    /// Makes `origins` right for `offset`, and returns the offset up to which they stay so.
    #[inline]
    pub(in crate::kernel) fn seek(&mut self, offset: usize) -> usize {
        assert!(self.range.contains(&offset));
        let mut end = self.range.end;
        for cursor in self.cursors.iter_mut() {
            // SAFETY: the pieces add up to at least `range.end`, so the walk stays inside the list, and the table is
            // writable because there are cursors.
            unsafe {
                let (mut first_byte, mut len) = span(&*cursor.piece);
                while offset < cursor.start {
                    cursor.piece = cursor.piece.sub(1);
                    (first_byte, len) = span(&*cursor.piece);
                    cursor.start -= len;
                }
                while offset - cursor.start >= len {
                    cursor.start += len;
                    cursor.piece = cursor.piece.add(1);
                    (first_byte, len) = span(&*cursor.piece);
                }
                (*self.table)[cursor.buffer as usize] = first_byte.wrapping_sub(cursor.start);
                end = end.min(cursor.start + len);
            }
        }
        end
    }

    /// Whether any buffer is in several pieces.
    #[inline]
    pub(in crate::kernel) fn is_vectored(&self) -> bool {
        !self.cursors.is_empty()
    }

    /// How many bytes from each origin on are known to be that buffer's own. Of a list, that is the first.
    #[inline]
    fn known_len(&self) -> usize {
        if self.cursors.is_empty() { self.range.end } else { self.range.end.min(1) }
    }

    /// Fails if a writable buffer overlaps any other that is in use.
    pub(super) fn check_overlap(&self) -> Result<()> {
        check_buffers(self.origins(), self.access, self.known_len())
    }

    /// Whether a buffer overlaps `len` bytes at `start`. Neither is empty.
    #[inline(always)]
    pub(in crate::kernel) fn overlaps(&self, buffer: u16, start: *const u8, len: usize) -> bool {
        meet(self.origins()[buffer as usize].addr(), self.known_len(), start.addr(), len)
    }

    /// The bytes of a buffer in `range`, or as many of the first of them as are in one piece.
    #[inline]
    pub fn piece_mut(&mut self, buffer: usize, range: Range<usize>) -> &mut [u8] {
        assert!(self.access[buffer] == Access::Write && self.covers(&range));
        let len = self.seek(range.start).min(range.end) - range.start;
        // SAFETY: the buffer is writable, and contiguous for that long after the seek. The view stays borrowed.
        unsafe { slice::from_raw_parts_mut(self.origins()[buffer].wrapping_add(range.start), len) }
    }

    /// A copy to hand to a slow path, so that the fast one beside it can keep the original in registers.
    #[inline(always)]
    pub fn reborrow(&mut self) -> View<'_> {
        self.narrow(0..self.access.len())
    }

    /// A view of some of the buffers.
    #[inline]
    pub fn narrow(&mut self, buffers: Range<usize>) -> View<'_> {
        View {
            table: self.table,
            first: self.first + buffers.start,
            access: &self.access[buffers],
            cursors: self.cursors,
            range: self.range.clone(),
            buffers: PhantomData,
        }
    }

    /// Calls `work` with two views that share no byte.
    pub fn fork<T>(&mut self, cut: Cut, work: impl FnOnce(View<'_>, View<'_>) -> T) -> Result<T> {
        let (count, range) = (self.access.len(), self.range());
        let mut cursors = join(&[self.cursors])?;
        // SAFETY: the table outlives the view, and nothing writes it while `self` is borrowed here.
        let mut copy = if cursors.is_empty() { Vec::new() } else { join(&[unsafe { &*self.table }])? };
        let table = if cursors.is_empty() { self.table } else { ptr::from_mut(&mut copy[..]) };
        let mut other =
            View { table, first: self.first, access: self.access, cursors: &mut cursors, range, buffers: PhantomData };
        Ok(match cut {
            Cut::Buffer(index) => work(self.narrow(0..index), other.narrow(index..count)),
            Cut::Offset(offset) => {
                assert!(self.range.contains(&offset));
                let mut front = self.narrow(0..count);
                (front.range.end, other.range.start) = (offset, offset);
                work(front, other)
            }
        })
    }
}
