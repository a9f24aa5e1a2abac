//! Whole calls for the common shapes, in which the addresses and the tables stay in registers.
//!
//! On short shards the work around a general loop takes as long as the loop. These functions pick their buffers from the
//! caller's arrays, check them and run, all without a loop over the buffers. They take one vector in a step, as steady
//! loops do. Each returns false, having done nothing, for a call that it cannot take.

use std::array::from_fn;

use super::args::{Args, Ending};
use super::loops;
use super::vector::{Multiplier, Vector};
use crate::kernel::buffers::are_apart;

/// The most inputs and outputs that a fixed product has together.
pub const MAX_FIXED: usize = 16;

/// [`product`] and [`delta`] for one instruction set and one shape, with their conditions.
pub type FixedProduct = unsafe fn(&[u8], &[u16; MAX_FIXED], *const *mut u8, *const *mut u8, usize) -> bool;
pub type FixedDelta = unsafe fn(*const u8, *const u8, *const u8, *const u16, *const *mut u8, usize) -> bool;

/// Stores a product of `K` inputs in `R` outputs. `picks` has their indices in `from`, and then in `to`.
///
/// # Safety
/// The CPU has `M`. `tables` are the matrix's, which has a row and a column of ones if `ONES`, and else neither. The
/// picked entries exist, and are null or valid for `len` bytes, which is from 1 to `isize::MAX`.
#[inline(always)]
pub unsafe fn product<M: Multiplier, const K: usize, const R: usize, const ONES: bool>(
    tables: &[u8],
    picks: &[u16; MAX_FIXED],
    from: *const *mut u8,
    to: *const *mut u8,
    len: usize,
) -> bool {
    // The tables, the sums and an input must fit the registers. A general loop is faster than one that spills.
    if const { (K - ONES as usize) * (R - ONES as usize) + R + 1 > M::Vector::REGISTERS || K + R > MAX_FIXED } {
        return false;
    }
    // SAFETY: the picked entries exist. The loop runs only on whole vectors within the buffers, which are not null and
    // are apart.
    unsafe {
        let inputs: [_; K] = from_fn(|i| *from.wrapping_add(picks[i] as usize));
        let outputs: [_; R] = from_fn(|j| *to.wrapping_add(picks[K + j] as usize));
        let suits = len >= M::Vector::WIDTH && are_apart(&inputs, &outputs, len);
        if suits {
            let (inputs, tables) = (&inputs.map(<*mut u8>::cast_const), tables.as_ptr());
            let args = Args { inputs, outputs: &outputs, tables, row_of_ones: ONES, ..Args::NONE };
            // A tail is a second round, over the last vector.
            let (mut at, mut end) = (0, len - len % M::Vector::WIDTH);
            loop {
                loops::product::<M, R, 1, ONES, false>(&args, at, end);
                if end == len {
                    break;
                }
                (at, end) = (len - M::Vector::WIDTH, len);
            }
        }
        suits
    }
}

/// Adds multiples of the sum of two sides to `R` outputs, whose indices in `to` are `picks`. `second` may be null.
///
/// # Safety
/// The CPU has `M`, and `tables` are its 256. There are `R` factors and picks. The picked entries exist. They and the
/// sides are null or valid for `len` bytes, which is from 1 to `isize::MAX`.
#[inline(always)]
pub unsafe fn delta<M: Multiplier, const R: usize>(
    tables: &[u8],
    [first, second]: [*const u8; 2],
    factors: *const u8,
    picks: *const u16,
    to: *const *mut u8,
    len: usize,
) -> bool {
    if !len.is_multiple_of(M::Vector::WIDTH) {
        return false;
    }
    // SAFETY: the picked entries exist. The loop runs only on whole vectors, of buffers that are not null and are apart.
    unsafe {
        let outputs: [_; R] = from_fn(|j| *to.add(*picks.add(j) as usize));
        let args = Args { outputs: &outputs, tables: factors, ending: Ending::Add, ..Args::NONE };
        if second.is_null() && are_apart(&[first.cast_mut()], &outputs, len) {
            loops::delta::<M, R, 1>(&Args { inputs: &[first], ..args }, tables, 0, len);
        } else if are_apart(&[first.cast_mut(), second.cast_mut()], &outputs, len) {
            loops::delta::<M, R, 1>(&Args { inputs: &[first, second], ..args }, tables, 0, len);
        } else {
            return false;
        }
        true
    }
}
