//! Matrix products on rows, with their tables made as they go. For matrices that are used too briefly to keep a program.

use std::mem::MaybeUninit;
use std::ptr;

use super::matrix::{RowsMut, padded};
use crate::elimination::RowAdder;
use crate::field;
use crate::kernel::isa::{Ahead, Args, Build, Ending, Kernel, MAX_INPUTS, MAX_OUTPUTS, WORD, all, fill};

/// The stack for the tables of one pass.
const TABLE_BYTES: usize = 4096;

/// What the products are added to.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Zero,
    /// The output row as it is.
    Itself,
    /// Another row, with its padding.
    Row(&'a [u8]),
}

impl Kernel {
    /// Sets each output row j to `start(j)` + Σ `factors(i)[j]` · `input(i)`. The inputs come with their padding.
    ///
    /// Outputs that start from another row are also tested. It returns false only if those are all zero.
    #[inline]
    pub fn multiply<'a, 'b>(
        self,
        (input_count, input): (usize, impl Fn(usize) -> &'a [u8]),
        (mut outputs, start): (RowsMut<'_>, impl Fn(usize) -> Start<'a>),
        factors: impl Fn(usize) -> &'b [u8],
    ) -> bool {
        let mut nonzero = false;
        let (count, len, (first_output, stride)) = (outputs.count(), padded(outputs.len()), outputs.raw());
        let is_distant = count * len >= self.profile().distant_rows;
        for first in (0..count).step_by(self.max_outputs()) {
            let width = self.max_outputs().min(count - first);
            let row = |j: usize| first_output.wrapping_add((first + j) * stride);
            let (mut outputs, mut ending) = ([ptr::null_mut(); MAX_OUTPUTS], Ending::STORE);
            let mut addends = outputs;
            for j in 0..width {
                (outputs[j], addends[j]) = (row(j), row(j));
                match start(first + j) {
                    Start::Zero => continue,
                    Start::Itself => (),
                    Start::Row(row) => {
                        (addends[j], ending.tested) = (row[..len].as_ptr().cast_mut(), ending.tested | 1 << j)
                    }
                }
                ending.added |= 1 << j;
            }
            let (row_len, mut next) = (width * self.table_len(), 0);
            loop {
                let mut inputs = [MaybeUninit::uninit(); MAX_INPUTS];
                let mut tables = [MaybeUninit::uninit(); TABLE_BYTES];
                let rows = (next..input_count).inspect(|_| next += 1).map(|i| (i, &factors(i)[first..first + width]));
                let used = rows.filter(|(_, row)| row.iter().any(|&factor| factor != 0));
                let taken = tables.chunks_exact_mut(row_len).take(MAX_INPUTS).zip(used).map(|(tables, (i, row))| {
                    self.expand(row, tables);
                    input(i)[..len].as_ptr().cast_mut()
                });
                let inputs = fill(&mut inputs, taken);
                if !(inputs.is_empty() && ending.is(Ending::add(width))) {
                    let (outputs, addends, tables) = (&outputs[..width], &addends[..width], tables.as_ptr().cast());
                    let args = Args { inputs, outputs, addends, tables, ending, ..Args::NONE };
                    // SAFETY: each input has a table for each output. All rows have `len` bytes, and the borrows keep the
                    // outputs apart from the others.
                    nonzero |= unsafe { self.run_pass(&args, len, is_distant.then_some(self.max_outputs() * stride)) };
                }
                if next == input_count {
                    break;
                }
                (addends, ending.added) = (outputs, all(width));
            }
        }
        nonzero
    }

    /// With a `distance`, it prefetches so many bytes past each output.
    ///
    /// # Safety
    /// `args` is as documented for `len` bytes, and has a table for each input and output.
    #[inline]
    unsafe fn run_pass(self, args: &Args<'_>, len: usize, distance: Option<usize>) -> bool {
        let loops = &self.isa().products[args.outputs.len() - 1][0];
        // SAFETY: the loops are this kernel's for so many outputs and no ones.
        let cover = |build, args: &Args<'_>| unsafe { loops.cover(build, args, 0..len, 0) };
        let Some(distance) = distance else { return cover(Build::Hot, args) };
        let mut later = [MaybeUninit::uninit(); MAX_OUTPUTS];
        let outputs = fill(&mut later, args.outputs.iter().map(|output| output.wrapping_add(distance)));
        let ahead = Ahead { inputs: args.inputs, outputs, distance: 0, last: usize::MAX };
        cover(Build::Cold, &Args { ahead: Some(&ahead), ..*args })
    }
}

impl RowAdder for Kernel {
    const WIDTH: usize = WORD;

    #[inline]
    fn add_scaled(self, sum: &mut [u8], factor: u8, row: &[u8]) {
        if factor != 0 {
            // SAFETY: holding the kernel proves that the CPU has it.
            let done = if row.len() < WORD { 0 } else { unsafe { (self.isa().add_scaled)(sum, factor, row) } };
            field::add_scaled(&mut sum[done..], factor, &row[done..]);
        }
    }
}
