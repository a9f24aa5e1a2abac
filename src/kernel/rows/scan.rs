//! Finds the nonzero bytes of rows, and adds rows to the caller's buffers.

use super::bits::clear_from;
use super::matrix::Rows;
use crate::field::mul;
use crate::kernel::buffers::View;
use crate::kernel::isa::{Kernel, WORD};

/// The CPU's prefetcher follows this many rows at once.
const ROWS_AT_ONCE: usize = 16;

impl Kernel {
    /// Adds to `bits` each column in which one of the rows is not zero. It has just enough words for the columns.
    #[inline]
    pub fn mark_nonzero(self, rows: Rows<'_>, bits: &mut [u64]) {
        assert!(bits.len() == rows.len().div_ceil(WORD));
        let (first, stride) = rows.raw();
        for row in (0..rows.count()).step_by(ROWS_AT_ONCE) {
            // SAFETY: the CPU has the kernel, those rows exist, and their padding covers the last word.
            unsafe {
                (self.isa().mark_nonzero)(first.add(row * stride), stride, ROWS_AT_ONCE.min(rows.count() - row), bits)
            };
        }
        clear_from(bits, rows.len());
    }

    /// Whether `product = factor · row`. Both are equally long.
    pub fn is_multiple(self, product: &[u8], factor: u8, row: &[u8]) -> bool {
        let whole = row.len() / WORD * WORD;
        // SAFETY: holding the kernel proves that the CPU has it.
        let in_vectors = unsafe { (self.isa().is_multiple)(&product[..whole], factor, &row[..whole]) };
        in_vectors && product[whole..].iter().zip(&row[whole..]).all(|(&product, &x)| product == mul(factor, x))
    }

    /// Adds `change` to a buffer from `offset` on, and returns how many bytes that changes.
    pub fn add_to_buffer(self, view: &mut View<'_>, buffer: usize, offset: usize, change: &[u8]) -> u64 {
        let (mut done, mut count) = (0, 0);
        while done < change.len() {
            let bytes = view.piece_mut(buffer, offset + done..offset + change.len());
            let change = &change[done..][..bytes.len()];
            done += bytes.len();
            // SAFETY: holding the kernel proves that the CPU has it.
            count += unsafe { (self.isa().add_counting)(bytes, change) };
        }
        count
    }

    /// Adds column i of a row to a buffer at `offset + columns[i]`, and returns how many bytes that changes. The columns
    /// ascend.
    #[inline]
    pub fn scatter_to_buffer(
        self,
        view: &mut View<'_>,
        buffer: usize,
        offset: usize,
        columns: &[u32],
        row: Rows<'_>,
    ) -> u64 {
        let (mut columns, mut change, mut count) = (columns, row.tail(), 0);
        while let (Some(&first), Some(&last)) = (columns.first(), columns.last()) {
            let bytes = view.piece_mut(buffer, offset + first as usize..offset + last as usize + 1);
            let end = first as usize + bytes.len();
            let here = if end > last as usize {
                columns.len()
            } else {
                columns.partition_point(|&column| (column as usize) < end)
            };
            // SAFETY: holding the kernel proves that the CPU has it.
            count += unsafe { (self.isa().add_scattered)(bytes, first as usize, &columns[..here], change) };
            (columns, change) = (&columns[here..], &change[here..]);
        }
        count
    }
}
