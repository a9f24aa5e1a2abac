//! A granule: the `U` vectors that a loop takes from one buffer in a step.
//!
//! Nothing here or in `steps.rs` loops over a constant. The compiler would unroll hundreds of such loops in each function,
//! which takes it most of its time, and would keep the longer ones, and with them the sums in memory.

use super::args::CACHE_LINE;
use super::prefetch::prefetch;
use super::vector::{Multiplier, Vector};

/// Repeats `$body` for each index below a constant of at most 8, or for those of a given list that are.
macro_rules! unroll {
    ($j:ident in $count:expr, $body:block) => {
        const { assert!($count <= 8) };
        unroll!($j in $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($j:ident in $count:expr, $body:block, $($index:literal)*) => {$(
        if const { $index < $count } {
            let $j: usize = const { if $index < $count { $index } else { 0 } };
            $body
        }
    )*};
}
pub(super) use unroll;

/// `R` granules of zeros.
#[cfg_attr(optimized, inline(always))]
pub fn zeros<V: Vector, const U: usize, const R: usize>() -> [[V; U]; R] {
    // SAFETY: a vector is plain bytes.
    unsafe { std::mem::zeroed() }
}

/// # Safety
/// The CPU has `V`, and the granule at `from + at` is readable.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn load<V: Vector, const U: usize>(from: *const u8, at: usize) -> [V; U] {
    let ([mut vectors], from) = (zeros(), from.wrapping_add(at).cast::<V>());
    // SAFETY: each vector lies inside the granule.
    unroll!(u in U, { vectors[u] = unsafe { V::load(from.add(u).cast()) } });
    vectors
}

/// # Safety
/// The CPU has `V`, and the granule at `to + at` is writable.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn store<V: Vector, const U: usize>(sum: &[V; U], to: *mut u8, at: usize) {
    let to = to.wrapping_add(at).cast::<V>();
    // SAFETY: each vector lies inside the granule.
    unroll!(u in U, { unsafe { sum[u].store(to.add(u).cast()) } });
}

/// # Safety
/// The CPU has `V`. The granule at `to + at` is writable, is aligned to a vector, and is not accessed before a fence.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn store_streaming<V: Vector, const U: usize>(sum: &[V; U], to: *mut u8, at: usize) {
    let to = to.wrapping_add(at).cast::<V>();
    // SAFETY: each vector lies inside the granule, a whole number of vectors from its aligned start.
    unroll!(u in U, { unsafe { sum[u].store_streaming(to.add(u).cast()) } });
}

/// Asks for the granule at offset `at` of any address.
#[cfg_attr(optimized, inline(always))]
pub fn prefetch_granule<V: Vector, const U: usize>(buffer: *const u8, at: usize) {
    unroll!(line in (U * V::WIDTH).div_ceil(CACHE_LINE), { prefetch(buffer, at.wrapping_add(line * CACHE_LINE)) });
}

/// # Safety
/// The CPU has `V`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add<V: Vector, const U: usize>(sum: &mut [V; U], term: &[V; U]) {
    // SAFETY: the CPU has `V`.
    unroll!(u in U, { sum[u] = unsafe { sum[u].xor(term[u]).pin() } });
}

/// Sets the bits of `any` that are set in any of the vectors.
///
/// # Safety
/// The CPU has `V`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn gather_bits<V: Vector, const U: usize>(any: &mut V, vectors: &[V; U]) {
    // SAFETY: the CPU has `V`.
    unroll!(u in U, { *any = unsafe { any.or(vectors[u]) } });
}

/// One digit of every byte. If the registers are crowded, no constant stays in one for this.
///
/// # Safety
/// The CPU has `M`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn split<M: Multiplier, const U: usize>(
    vectors: &[M::Vector; U],
    digit: usize,
    is_crowded: bool,
) -> [M::Vector; U] {
    let mut digits = *vectors;
    // SAFETY: the CPU has `M`.
    unsafe {
        if is_crowded {
            return M::digits_in_a_crowd(digits, digit);
        }
        unroll!(u in U, { digits[u] = M::digit(digits[u], digit) });
    }
    digits
}

/// Adds the products of one digit of `N` inputs, vector by vector, so that each XOR follows its lookups. `factors` are
/// those of the first input and of the last.
///
/// # Safety
/// The CPU has `M`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_lookups<M: Multiplier, const U: usize, const N: usize>(
    sum: &mut [M::Vector; U],
    digits: &[[M::Vector; U]; N],
    factors: [M::Factor; 2],
) {
    const { assert!(N <= 2) };
    // SAFETY: the CPU has `M`.
    unsafe {
        unroll!(u in U, {
            sum[u] = sum[u].xor(M::lookup(digits[0][u], factors[0])).pin();
            if const { N == 2 } {
                sum[u] = sum[u].xor(M::lookup(digits[N - 1][u], factors[1])).pin();
            }
        });
    }
}
