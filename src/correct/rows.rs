//! The rows of bytes that one sector is worked out in.
//!
//! With R checks: R rows of syndromes, R of what a guess leaves unexplained, then a row of errors for each suspect.

use std::ops::Range;

use crate::allocation::grow;
use crate::error::{Error, Result};
use crate::kernel::Rows;

const LINE: usize = 64;

#[derive(Default)]
pub struct SectorRows {
    bytes: Vec<u8>,
    /// Where row 0 starts, on a cache line's boundary.
    start: usize,
    stride: usize,
    /// The columns in the current sector.
    pub len: usize,
    pub checks: usize,
}

impl SectorRows {
    /// Lays the work out for sectors of up to `len` bytes, with room for their syndromes.
    pub fn shape(&mut self, checks: usize, len: usize) -> Result<()> {
        // The extra line keeps the rows of a column out of each other's cache sets.
        (self.checks, self.len, self.stride) = (checks, len, len.next_multiple_of(LINE) + LINE);
        self.make_room(checks)
    }

    /// Keeps the contents of the rows that there are.
    pub fn make_room(&mut self, rows: usize) -> Result<()> {
        let (old, needed) = (self.bytes.len(), rows.checked_mul(self.stride).ok_or(Error::NoMemory)? + LINE);
        if needed > old {
            grow(&mut self.bytes, needed, 0)?;
            let start = self.bytes.as_ptr().addr().wrapping_neg() % LINE;
            self.bytes.copy_within(self.start..self.start + old.saturating_sub(LINE), start);
            self.start = start;
        }
        Ok(())
    }

    pub fn syndromes(&self) -> Range<usize> {
        0..self.checks
    }

    pub fn leftover_row(&self, index: usize) -> usize {
        self.checks + index
    }

    pub fn error_row(&self, suspect: usize) -> usize {
        2 * self.checks + suspect
    }

    pub fn rows(&mut self) -> Rows<'_> {
        Rows { bytes: &mut self.bytes[self.start..], stride: self.stride }
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u8] {
        &self.bytes[self.start + row * self.stride..][..self.len]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.bytes[self.start + row * self.stride..][..self.len]
    }

    /// The syndrome of one column.
    #[inline]
    pub fn syndrome(&self, column: usize) -> impl Iterator<Item = u8> {
        self.syndromes().map(move |row| self.bytes[self.start + row * self.stride + column])
    }

    /// The first column from `from` on in which one of `rows` is nonzero.
    #[inline]
    pub fn next_nonzero(&self, rows: Range<usize>, mut from: usize) -> Option<usize> {
        // Rows are padded, so a word may reach past the sector's end. What it finds there is ignored.
        while from < self.len && !rows.is_empty() {
            let word = |row: usize| {
                self.bytes[self.start + row * self.stride + from..].first_chunk().map_or(0, |&x| u128::from_le_bytes(x))
            };
            let any = rows.clone().fold(0, |any, row| any | word(row));
            if any != 0 {
                return Some(from + any.trailing_zeros() as usize / 8).filter(|&column| column < self.len);
            }
            from += size_of::<u128>();
        }
        None
    }
}
