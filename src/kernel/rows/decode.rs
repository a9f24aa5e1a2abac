//! Decodes the columns of rows as Reed-Solomon words. `isa/decode.rs` has the algorithm.

use super::bits::clear_from;
use super::matrix::{ByteMatrix, Rows, RowsMut};
use crate::error::Result;
use crate::kernel::isa::{CACHE_LINE, Decoding, Kernel, Symbol, WORD};

/// Where the decoder leaves its results.
pub struct Decoded<'a> {
    /// A row for each symbol. They mean nothing in a column that fails.
    pub errors: RowsMut<'a>,
    /// One row: the number of errors in each column, and 0 if it fails.
    pub weights: RowsMut<'a>,
    /// The columns that no errors within half the number of sums explain. It has just enough words.
    pub failed: &'a mut [u64],
}

impl Kernel {
    /// Makes room in `scratch` for decoding so many sums.
    pub fn reserve_decoding(scratch: &mut ByteMatrix, sum_count: usize) -> Result<RowsMut<'_>> {
        scratch.reshape(1, (2 * sum_count + 2) * CACHE_LINE)
    }

    /// Finds the errors in `symbols`, whose points differ, that give each column of `sums`: a row for each power.
    pub fn decode(
        self,
        sums: Rows<'_>,
        symbols: &[Symbol],
        decoded: Decoded<'_>,
        scratch: &mut ByteMatrix,
    ) -> Result<()> {
        let (Decoded { mut errors, mut weights, failed }, len) = (decoded, sums.len());
        assert!(sums.count() < 256 && errors.count() == symbols.len() && weights.count() == 1);
        assert!(errors.len() == len && weights.len() == len && failed.len() == len.div_ceil(WORD));
        let ((first_sum, sum_stride), (first_error, error_stride)) = (sums.raw(), errors.raw());
        let job = Decoding {
            sums: first_sum,
            sum_stride,
            sum_count: sums.count(),
            symbols,
            at_zero: symbols.iter().position(Symbol::is_at_zero),
            errors: first_error,
            error_stride,
            weights: weights.raw().0,
            failed: failed.as_mut_ptr(),
            len,
            scratch: Self::reserve_decoding(scratch, sums.count())?.raw().0,
        };
        // SAFETY: the CPU has the kernel. The assertions cover the counts, the rows are padded and borrowed apart, and
        // the scratch is a whole row of a matrix, so it is aligned.
        unsafe { (self.isa().decode)(&job) };
        clear_from(failed, len);
        Ok(())
    }
}
