//! Matrix products on rows, with their tables made as they go. For matrices that are used too briefly to keep a program.

use std::mem::MaybeUninit;
use std::ptr;

use super::matrix::{RowsMut, padded};
use crate::elimination::RowAdder;
use crate::field;
use crate::kernel::cache::DISTANT_ROWS;
use crate::kernel::isa::{Args, Build, Ending, Kernel, MAX_INPUTS, MAX_OUTPUTS, Sink, Target, WORD, fill};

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
        let ahead = (count * len >= DISTANT_ROWS).then_some(self.max_outputs() * stride);
        for first in (0..count).step_by(self.max_outputs()) {
            let width = self.max_outputs().min(count - first);
            let mut targets = [Target { init: ptr::null(), to: ptr::null_mut(), sink: Sink::Store }; MAX_OUTPUTS];
            let targets = &mut targets[..width];
            for (j, target) in (first..).zip(targets.iter_mut()) {
                target.to = first_output.wrapping_add(j * stride);
                match start(j) {
                    Start::Zero => (),
                    Start::Itself => target.init = target.to,
                    Start::Row(row) => (target.init, target.sink) = (row[..len].as_ptr(), Sink::StoreAndTest),
                }
            }
            let (row_len, mut next) = (width * self.table_len(), 0);
            loop {
                let mut inputs = [MaybeUninit::uninit(); MAX_INPUTS];
                let mut tables = [MaybeUninit::uninit(); TABLE_BYTES];
                let rows = (next..input_count).inspect(|_| next += 1).map(|i| (i, &factors(i)[first..first + width]));
                let used = rows.filter(|(_, row)| row.iter().any(|&factor| factor != 0));
                let taken = tables.chunks_exact_mut(row_len).take(MAX_INPUTS).zip(used).map(|(tables, (i, row))| {
                    self.expand(row, tables);
                    input(i)[..len].as_ptr()
                });
                let inputs = fill(&mut inputs, taken);
                // SAFETY: each input has a table for each target. All rows have `len` bytes, and the borrows keep the
                // outputs apart from the others.
                nonzero |= unsafe { self.run_pass(inputs, tables.as_ptr().cast(), targets, len, ahead) };
                if next == input_count {
                    break;
                }
                targets.iter_mut().for_each(|target| target.init = target.to);
            }
        }
        nonzero
    }

    /// With `ahead`, it prefetches so many bytes past each target.
    ///
    /// # Safety
    /// `tables` has one for each input and target. All are valid for `len` bytes, as [`Args`] documents.
    unsafe fn run_pass(
        self,
        inputs: &[*const u8],
        tables: *const u8,
        targets: &[Target],
        len: usize,
        ahead: Option<usize>,
    ) -> bool {
        let mut outputs = [MaybeUninit::uninit(); MAX_OUTPUTS];
        let outputs = fill(&mut outputs, targets.iter().map(|target| target.to));
        let ending = match () {
            _ if targets.iter().all(|target| target.init.is_null()) => Ending::Store,
            _ if targets.iter().all(|target| target.init == target.to && target.sink == Sink::Store) => Ending::Add,
            _ => Ending::Mixed,
        };
        if inputs.is_empty() && ending == Ending::Add {
            return false;
        }
        let mut addresses = [MaybeUninit::uninit(); MAX_INPUTS + MAX_OUTPUTS];
        let ahead = ahead.map_or(&[][..], |distance| {
            let later = targets.iter().map(|target| target.to.wrapping_add(distance).cast_const());
            fill(&mut addresses, inputs.iter().copied().chain(later))
        });
        let args = Args { inputs, outputs, targets, ahead, tables, ending, ..Args::NONE };
        let build = if ahead.is_empty() { Build::Hot } else { Build::Cold };
        // SAFETY: the loop is this kernel's for so many targets and no ones, and `args` is valid for `len` bytes.
        unsafe { self.isa().products[targets.len() - 1][0].cover(build, &args, len) }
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
