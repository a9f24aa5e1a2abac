//! The loops once more for constant numbers of inputs and outputs, each with the checks of its call.
//!
//! On short shards of a narrow code, the work around a general loop takes as long as the loop. These functions pick their
//! buffers from the caller's arrays, check them and run, all without a loop over the buffers, and with the addresses and
//! tables in registers. They take one vector in a step. Each returns false, having done nothing, for a call that it
//! cannot take.

use std::array::from_fn;

use super::args::{Args, Ending};
use super::loops;
use super::prefetch::lead_in;
use super::vector::{Multiplier, Vector};
use crate::kernel::buffers::are_apart;

/// The most inputs and outputs that a fixed product has together.
pub const MAX_FIXED: usize = 16;

/// [`product`] and [`delta`] for one instruction set and one shape, with their conditions.
pub type FixedProduct = unsafe fn(*const u8, &[u16; MAX_FIXED], *const *mut u8, *const *mut u8, usize, usize) -> bool;
pub type FixedDelta = unsafe fn(*const u8, *const u8, *const u8, *const u16, *const *mut u8, usize, usize) -> bool;

/// Whether the tables, the sums and an input of such a product fit the registers. A general loop beats one that spills.
pub const fn fits<M: Multiplier>(inputs: usize, outputs: usize, ones: usize) -> bool {
    let tables = (inputs - ones) * (outputs - ones);
    tables + outputs < M::Vector::REGISTERS && inputs + outputs <= MAX_FIXED
}

/// Stores a product of `K` inputs in `R` outputs, after prefetching `lead` bytes of each. `picks` has their indices in
/// `from`, and then in `to`.
///
/// # Safety
/// The CPU has `M`. `tables` are the matrix's, which has a row and a column of ones if `ONES` is 1, and else neither. The
/// picked entries exist, and are null or valid for `len` bytes, which is at most `isize::MAX`.
#[inline(always)]
pub unsafe fn product<M: Multiplier, const K: usize, const R: usize, const ONES: usize>(
    tables: *const u8,
    picks: &[u16; MAX_FIXED],
    [from, to]: [*const *mut u8; 2],
    len: usize,
    lead: usize,
) -> bool {
    if const { !fits::<M>(K, R, ONES) } || len < M::Vector::WIDTH {
        return false;
    }
    // SAFETY: the picked entries exist. The loop runs only on whole vectors within the buffers, which are not null and
    // are apart.
    unsafe {
        let inputs: [_; K] = from_fn(|i| *from.wrapping_add(picks[i] as usize));
        let outputs: [_; R] = from_fn(|j| *to.wrapping_add(picks[K + j] as usize));
        lead_in(inputs.iter(), 0..lead);
        lead_in(outputs.iter(), 0..lead);
        if !are_apart(inputs.iter(), outputs.iter(), len) {
            return false;
        }
        let args = Args { inputs: &inputs, outputs: &outputs, tables, row_of_ones: ONES == 1, ..Args::NONE };
        // A tail is a second round, over the last vector.
        let (mut at, mut end) = (0, len - len % M::Vector::WIDTH);
        loop {
            loops::product::<M, R, 1, ONES, false>(&args, at, end);
            if end == len {
                return true;
            }
            (at, end) = (len - M::Vector::WIDTH, len);
        }
    }
}

/// Adds multiples of the sum of two sides to `R` outputs, whose indices in `to` are `picks`. `second` may be null.
///
/// # Safety
/// The CPU has `M`, and `tables` are its 256. There are `R` factors and picks. The picked entries exist. They and the
/// sides are null or valid for `len` bytes, which is at most `isize::MAX`.
#[inline(always)]
pub unsafe fn delta<M: Multiplier, const R: usize>(
    tables: &[u8],
    sides: [*const u8; 2],
    (factors, picks): (*const u8, *const u16),
    to: *const *mut u8,
    len: usize,
    lead: usize,
) -> bool {
    if len == 0 || !len.is_multiple_of(M::Vector::WIDTH) {
        return false;
    }
    /// # Safety
    /// As for `delta`, and `len` is whole vectors.
    #[inline(always)]
    unsafe fn add<M: Multiplier, const R: usize>(args: &Args<'_>, tables: &[u8], len: usize, lead: usize) -> bool {
        lead_in(args.inputs.iter(), 0..lead);
        lead_in(args.outputs.iter(), 0..lead);
        // SAFETY: the loop runs only on buffers that are not null and are apart.
        are_apart(args.inputs.iter(), args.outputs.iter(), len)
            && unsafe { !loops::delta::<M, R, 1>(args, tables, 0, len) }
    }

    // SAFETY: the picked entries exist, and the length is whole vectors.
    unsafe {
        let (sides, outputs) =
            (sides.map(<*const u8>::cast_mut), from_fn::<_, R, _>(|j| *to.add(*picks.add(j) as usize)));
        let args = Args { outputs: &outputs, tables: factors, ending: Ending::add(R), ..Args::NONE };
        match sides[1].is_null() {
            true => add::<M, R>(&Args { inputs: &sides[..1], ..args }, tables, len, lead),
            false => add::<M, R>(&Args { inputs: &sides, ..args }, tables, len, lead),
        }
    }
}
