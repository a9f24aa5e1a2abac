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

/// The registers, of 32, that are left beside four sums and an input. A general loop is faster than spilling tables.
const TABLE_REGISTERS: usize = 27;

/// [`product`] and [`delta`] for one instruction set and one shape, with their conditions.
pub type FixedProduct = unsafe fn(&[u8], &[u16; MAX_FIXED], *const *mut u8, *const *mut u8, usize) -> bool;
pub type FixedDelta = unsafe fn(*const u8, *const u8, *const u8, *const u16, *const *mut u8, usize) -> bool;

#[inline(always)]
fn suits<V: Vector>(inputs: &[*mut u8], outputs: &[*mut u8], len: usize) -> bool {
    len.is_multiple_of(V::WIDTH) && are_apart(inputs, outputs, len)
}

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
    if const { (K - ONES as usize) * (R - ONES as usize) > TABLE_REGISTERS } {
        return false;
    }
    // SAFETY: the picked entries exist. The loop runs only on whole vectors, of buffers that are not null and are apart.
    unsafe {
        let inputs: [_; K] = from_fn(|i| *from.wrapping_add(picks[i] as usize));
        let outputs: [_; R] = from_fn(|j| *to.wrapping_add(picks[K + j] as usize));
        let suits = suits::<M::Vector>(&inputs, &outputs, len);
        if suits {
            let (inputs, tables) = (&inputs.map(<*mut u8>::cast_const), tables.as_ptr());
            let args = Args { inputs, outputs: &outputs, tables, row_of_ones: ONES, ..Args::NONE };
            loops::product::<M, R, 1, ONES, false>(&args, 0, len);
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
    // SAFETY: the picked entries exist. The loop runs only on whole vectors, of buffers that are not null and are apart.
    unsafe {
        let outputs: [_; R] = from_fn(|j| *to.add(*picks.add(j) as usize));
        let args = Args { outputs: &outputs, tables: factors, ending: Ending::Add, ..Args::NONE };
        if second.is_null() && suits::<M::Vector>(&[first.cast_mut()], &outputs, len) {
            loops::delta::<M, R, 1>(&Args { inputs: &[first], ..args }, tables, 0, len);
        } else if suits::<M::Vector>(&[first.cast_mut(), second.cast_mut()], &outputs, len) {
            loops::delta::<M, R, 1>(&Args { inputs: &[first, second], ..args }, tables, 0, len);
        } else {
            return false;
        }
        true
    }
}
