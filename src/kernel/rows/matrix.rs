//! A matrix of bytes whose rows are padded, so that vector loops need no tails.

use std::ops::Range;

use crate::allocation::grow;
use crate::error::{Error, Result};
use crate::kernel::isa::{CACHE_LINE, MAX_COLD_GRANULE};

/// The bytes of a row that a loop over `len` columns may touch. What lies past `len` means nothing.
#[inline]
pub(super) fn padded(len: usize) -> usize {
    len.next_multiple_of(MAX_COLD_GRANULE)
}

/// Its memory grows, and is never given back.
#[derive(Default)]
pub struct ByteMatrix {
    bytes: Vec<u8>,
    /// Where row 0 starts, on a cache line's boundary.
    start: usize,
    dimensions: Dimensions,
}

#[derive(Clone, Copy, Default)]
struct Dimensions {
    count: usize,
    len: usize,
    stride: usize,
}

/// Some rows of a matrix, over some of its columns.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    bytes: &'a [u8],
    dimensions: Dimensions,
}

/// Writable [`Rows`]. A loop that writes them may also write the columns that follow, up to a multiple of 128.
pub struct RowsMut<'a> {
    bytes: &'a mut [u8],
    dimensions: Dimensions,
}

impl Dimensions {
    /// The dimensions of a part, and its first byte. Its first column is on a cache line.
    #[inline]
    fn select(self, rows: Range<usize>, columns: Range<usize>) -> (Self, usize) {
        assert!(rows.end <= self.count && columns.end <= self.len && columns.start.is_multiple_of(CACHE_LINE));
        let dimensions = Self { count: rows.len(), len: columns.len(), stride: self.stride };
        (dimensions, if rows.is_empty() { 0 } else { rows.start * self.stride + columns.start })
    }

    /// Whether so many bytes hold every row with its padding.
    #[inline]
    fn fits(self, bytes: usize) -> bool {
        self.count == 0 || (self.count - 1) * self.stride + padded(self.len) <= bytes
    }
}

impl ByteMatrix {
    /// Makes it `count` rows of `len` columns, which hold anything.
    #[inline]
    pub fn reshape(&mut self, count: usize, len: usize) -> Result<RowsMut<'_>> {
        // The extra line keeps the rows of a column out of each other's cache sets, and pads a part that starts late.
        let stride = padded(len) + CACHE_LINE;
        let needed = count.checked_mul(stride).ok_or(Error::NoMemory)? + CACHE_LINE;
        if needed > self.bytes.len() {
            *self = Self::default();
            grow(&mut self.bytes, needed, 0)?;
            self.start = self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        }
        self.dimensions = Dimensions { count, len, stride };
        Ok(self.rows_mut())
    }

    #[inline]
    pub fn rows(&self) -> Rows<'_> {
        Rows { bytes: &self.bytes[self.start..], dimensions: self.dimensions }
    }

    #[inline]
    pub fn rows_mut(&mut self) -> RowsMut<'_> {
        RowsMut { bytes: &mut self.bytes[self.start..], dimensions: self.dimensions }
    }
}

impl<'a> Rows<'a> {
    #[inline]
    pub fn count(self) -> usize {
        self.dimensions.count
    }

    #[inline]
    pub fn len(self) -> usize {
        self.dimensions.len
    }

    #[inline]
    pub fn row(self, row: usize) -> &'a [u8] {
        &self.bytes[row * self.dimensions.stride..][..self.dimensions.len]
    }

    /// A row with its padding, as an input of the kernels.
    #[inline]
    pub fn input(self, row: usize) -> &'a [u8] {
        &self.bytes[row * self.dimensions.stride..][..padded(self.dimensions.len)]
    }

    /// The first row and all that follows it, which is at least a cache line if the row starts at column 0.
    #[inline]
    pub(super) fn tail(self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn column(self, column: usize) -> impl Iterator<Item = u8> {
        (0..self.dimensions.count).map(move |row| self.bytes[row * self.dimensions.stride + column])
    }

    #[inline]
    pub fn select(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let (dimensions, start) = self.dimensions.select(rows, columns);
        Self { bytes: &self.bytes[start..], dimensions }
    }

    #[inline]
    pub fn only(self, rows: Range<usize>) -> Self {
        self.select(rows, 0..self.dimensions.len)
    }

    #[inline]
    pub fn columns(self, columns: Range<usize>) -> Self {
        self.select(0..self.dimensions.count, columns)
    }

    /// The first byte and the stride. Every row is readable with its padding.
    #[inline]
    pub(in crate::kernel) fn raw(self) -> (*const u8, usize) {
        assert!(self.dimensions.fits(self.bytes.len()));
        (self.bytes.as_ptr(), self.dimensions.stride)
    }
}

impl<'a> RowsMut<'a> {
    #[inline]
    pub fn count(&self) -> usize {
        self.dimensions.count
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.dimensions.len
    }

    #[inline]
    pub fn shared(&self) -> Rows<'_> {
        Rows { bytes: self.bytes, dimensions: self.dimensions }
    }

    #[inline]
    pub fn row(&mut self, row: usize) -> &mut [u8] {
        &mut self.bytes[row * self.dimensions.stride..][..self.dimensions.len]
    }

    #[inline]
    pub fn into_selection(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let (dimensions, start) = self.dimensions.select(rows, columns);
        Self { bytes: &mut self.bytes[start..], dimensions }
    }

    #[inline]
    pub fn select(&mut self, rows: Range<usize>, columns: Range<usize>) -> RowsMut<'_> {
        RowsMut { bytes: self.bytes, dimensions: self.dimensions }.into_selection(rows, columns)
    }

    #[inline]
    pub fn only(&mut self, rows: Range<usize>) -> RowsMut<'_> {
        self.select(rows, 0..self.dimensions.len)
    }

    #[inline]
    pub fn columns(&mut self, columns: Range<usize>) -> RowsMut<'_> {
        self.select(0..self.dimensions.count, columns)
    }

    /// The rows before `row`, and the rest.
    #[inline]
    pub fn split_at(self, row: usize) -> (Self, Self) {
        let (front, back) = self.bytes.split_at_mut((row * self.dimensions.stride).min(self.bytes.len()));
        let later = Dimensions { count: self.dimensions.count - row, ..self.dimensions };
        (
            Self { bytes: front, dimensions: Dimensions { count: row, ..self.dimensions } },
            Self { bytes: back, dimensions: later },
        )
    }

    #[inline]
    pub fn copy_with_padding(&mut self, row: usize, from: &[u8]) {
        self.bytes[row * self.dimensions.stride..][..padded(self.dimensions.len)].copy_from_slice(from);
    }

    pub fn copy_row(&mut self, from: usize, to: usize) {
        let Dimensions { len, stride, .. } = self.dimensions;
        self.bytes.copy_within(from * stride..from * stride + len, to * stride);
    }

    /// Moves `columns`, which ascend, to the front of every row.
    pub fn pack(&mut self, columns: &[u32]) {
        let Dimensions { count, len, .. } = self.dimensions;
        assert!(columns.len() <= len && columns.iter().fold(true, |all, &column| all & (column < len as u32)));
        let (first, stride) = self.raw();
        for row in (0..count).step_by(2) {
            // Two rows at a time share the loads of the list. An odd last one pairs with itself.
            let rows = [row, (row + 1).min(count - 1)].map(|row| first.wrapping_add(row * stride));
            for (to, &from) in columns.iter().enumerate() {
                // SAFETY: both rows exist, and both columns lie within them.
                unsafe {
                    let bytes = rows.map(|row| *row.add(from as usize));
                    (*rows[0].add(to), *rows[1].add(to)) = (bytes[0], bytes[1]);
                }
            }
        }
    }

    /// Copies each column i of `from` to `columns[i]`, unless that lies past the end.
    pub fn unpack(&mut self, from: Rows<'_>, columns: &[u32]) {
        for row in 0..from.count() {
            let to = self.row(row);
            for (&column, &byte) in columns.iter().zip(from.row(row)) {
                if let Some(to) = to.get_mut(column as usize) {
                    *to = byte;
                }
            }
        }
    }

    /// Copies the columns of `from` in which `mask` is all ones.
    pub fn merge(&mut self, from: Rows<'_>, mask: &[u8]) {
        for row in 0..from.count() {
            let columns = self.row(row).iter_mut().zip(from.row(row)).zip(mask);
            columns.for_each(|((to, &from), &mask)| *to ^= (*to ^ from) & mask);
        }
    }

    /// The first byte and the stride. Every row is writable with its padding.
    #[inline]
    pub(in crate::kernel) fn raw(&mut self) -> (*mut u8, usize) {
        assert!(self.dimensions.fits(self.bytes.len()));
        (self.bytes.as_mut_ptr(), self.dimensions.stride)
    }
}
