//! Decodes a generalized Reed-Solomon code from its power sums, with one word in each lane of a vector.
//!
//! Errors yᵢ at distinct points xᵢ give the v sums Sₑ = Σ yᵢ·xᵢᵉ. Up to T = ⌊v/2⌋ of them are found in three steps.
//!
//! 1. **Berlekamp-Massey** finds the shortest recurrence that the sums obey: its length L, and its polynomial C, which is
//!    a multiple of Π(1 + xᵢz). In Burton's form, without inversion, its one choice in each step becomes a mask:
//!
//!    ```text
//!    C = B = γ = 1;  L = 0
//!    for n in 0..v:
//!        d = Σ Cᵢ·Sₙ₋ᵢ;   grow = d ≠ 0 and 2L ≤ n
//!        (C, B) = (γ·C + d·z·B,  if grow: C, else z·B);   if grow: (γ, L) = (d, n + 1 − L)
//!    ```
//!
//! 2. **Chien's search** tests C(1/x) = 0 at each symbol's point, which multiplies only by constants.
//! 3. **Forney's formula** gives y = x·Ω(1/x) / C′(1/x), where Ω = S·C mod zᵀ.
//!
//! The point 0 adds no factor to C. It is wrong when deg C < L, and its y is the quotient of the leading coefficients of
//! Ω and C. A word decodes when L ≤ T and exactly L symbols are wrong.

#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use super::args::{Decoding, Symbol, WORD};
use super::granule::unroll;
use super::vector::{LaneField, Lanes, Vector};

/// The most sums of any unrolled build.
const MOST_UNROLLED: usize = 8;
/// Stands for the number of sums in the build that takes any.
const ANY: usize = usize::MAX;

/// The polynomials of one vector of words, lowest coefficient first, in the lane field.
struct Polynomials<'a, V> {
    /// v coefficients.
    sums: &'a mut [V],
    /// C, with T + 1.
    locator: &'a mut [V],
    /// First B, then Ω, with T + 1.
    other: &'a mut [V],
}

/// # Safety
/// The CPU has `F`, and `job` is as [`Decoding`] documents it.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn decode<F: LaneField>(job: &Decoding<'_>) {
    macro_rules! unrolled {
        ($($count:literal)*) => {$(
            if const { $count <= F::UNROLLED } && job.sum_count == $count {
                // SAFETY: the CPU has `F`, the job is valid, and the room is for the most sums of these builds.
                return unsafe { decode_all::<F, $count>(job, &mut [F::Vector::zero(); 2 * MOST_UNROLLED + 2]) };
            }
        )*};
    }
    unrolled!(1 2 3 4 5 6 7 8);
    // SAFETY: the job's scratch is aligned, initialised, and holds that many vectors.
    unsafe { decode_all::<F, ANY>(job, std::slice::from_raw_parts_mut(job.scratch.cast(), 2 * job.sum_count + 2)) }
}

/// # Safety
/// The CPU has `F`, `job` is as [`Decoding`] documents it and has v = `COUNT` sums, and `room` has 2v + 2 vectors.
#[cfg_attr(optimized, inline(always))]
unsafe fn decode_all<F: LaneField, const COUNT: usize>(job: &Decoding<'_>, room: &mut [F::Vector]) {
    let (job, count) = (&{ *job }, if COUNT == ANY { job.sum_count } else { COUNT });
    let (sums, room) = room.split_at_mut(count);
    let (locator, room) = room.split_at_mut(count / 2 + 1);
    let mut polynomials = Polynomials { sums, locator, other: &mut room[..count / 2 + 1] };
    for word in 0..job.len.div_ceil(WORD) {
        let mut failed = 0;
        for at in (word * WORD..job.len.min((word + 1) * WORD)).step_by(F::Vector::WIDTH) {
            // SAFETY: the vector at `at` starts within `len`, so it ends within the rows' padding.
            failed |= unsafe { decode_vector::<F, COUNT>(job, at, &mut polynomials) } << (at % WORD);
        }
        // SAFETY: there is a bit for each column.
        unsafe { *job.failed.add(word) = failed };
    }
}

/// Writes the errors and the weights of one vector of words. Returns the bits of those that do not decode.
///
/// # Safety
/// The CPU has `F`, and the job's rows are valid for a vector at `at`.
#[cfg_attr(optimized, inline(always))]
unsafe fn decode_vector<F: LaneField, const COUNT: usize>(
    job: &Decoding<'_>,
    at: usize,
    p: &mut Polynomials<'_, F::Vector>,
) -> u64 {
    // SAFETY: there is a row of sums for each of `p.sums`, and one of errors for each symbol. ENTER has table 0.
    unsafe {
        let (zero, most) = (F::Vector::zero(), p.locator.len() - 1);
        let error_row = |symbol: usize| job.errors.add(symbol * job.error_stride + at);
        let mut any = zero;
        for e in 0..p.sums.len() {
            p.sums[e] = F::apply(F::Vector::load(job.sums.add(e * job.sum_stride + at)), F::ENTER, 0);
            any = any.or(p.sums[e]);
        }
        if most == 0 || any.is_zero() {
            for symbol in 0..job.symbols.len() {
                zero.store(error_row(symbol));
            }
            zero.store(job.weights.add(at));
            return any.nonzero_bits();
        }

        let length = berlekamp_massey::<F, COUNT>(p);
        for i in 0..most {
            p.other[i] = coefficient_of_product::<F>(p.locator, p.sums, i);
        }
        // Each root takes one off, as a mask is −1.
        let mut unfound = length;
        if let Some(symbol) = job.at_zero {
            let (root, value) = error_at_zero::<F>(p, length);
            root.select(F::apply(value, F::LEAVE, job.symbols[symbol].scale), zero).store(error_row(symbol));
            unfound = unfound.plus(root);
        }
        // With at most two errors C′ is a constant, and one division serves all symbols.
        if most <= 2 {
            let inverse = F::inverse(p.locator[1]);
            for i in 0..most {
                p.other[i] = F::product(p.other[i], inverse);
            }
        }
        for (index, symbol) in job.symbols.iter().enumerate() {
            if symbol.scale == 0 {
                zero.store(error_row(index));
            } else if symbol.inverse != 0 {
                let (root, error) = error_at::<F>(p, symbol);
                error.store(error_row(index));
                unfound = unfound.plus(root);
            }
        }
        let decoded = unfound.equals(zero).and(length.at_most(F::Vector::splat(most as u8)));
        length.and(decoded).store(job.weights.add(at));
        decoded.equals(zero).bits()
    }
}

/// Coefficient `n` of C·S.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn coefficient_of_product<F: LaneField>(locator: &[F::Vector], sums: &[F::Vector], n: usize) -> F::Vector {
    // SAFETY: the CPU has `F`.
    unsafe {
        let mut sum = F::product(locator[0], sums[n]);
        for i in 1..locator.len().min(n + 1) {
            sum = sum.xor(F::product(locator[i], sums[n - i]));
        }
        sum
    }
}

/// Finds C and returns L. Coefficients past T are dropped: they are zero in every lane that ends with L ≤ T.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn berlekamp_massey<F: LaneField, const COUNT: usize>(p: &mut Polynomials<'_, F::Vector>) -> F::Vector {
    // SAFETY: the CPU has `F`.
    unsafe {
        let (zero, one) = (F::Vector::zero(), F::Vector::splat(1));
        for i in 0..p.locator.len() {
            (p.locator[i], p.other[i]) = if i == 0 { (one, one) } else { (zero, zero) };
        }
        let (mut length, mut gamma) = (zero, one);
        if COUNT == ANY {
            for n in 0..p.sums.len() {
                take_sum::<F>(p, n, &mut length, &mut gamma);
            }
        } else {
            unroll!(n in if COUNT == ANY { 0 } else { COUNT }, { take_sum::<F>(p, n, &mut length, &mut gamma) });
        }
        length
    }
}

/// Step `n` of Berlekamp-Massey. In the first, all factors are 1.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn take_sum<F: LaneField>(
    p: &mut Polynomials<'_, F::Vector>,
    n: usize,
    length: &mut F::Vector,
    gamma: &mut F::Vector,
) {
    let Polynomials { sums, locator, other: previous } = p;
    // SAFETY: the CPU has `F`.
    unsafe {
        let zero = F::Vector::zero();
        let discrepancy = if n == 0 { sums[0] } else { coefficient_of_product::<F>(locator, sums, n) };
        let grow = discrepancy.equals(zero).select(zero, length.at_most(F::Vector::splat((n / 2) as u8)));
        for i in (1..locator.len().min(n + 2)).rev() {
            let shifted = previous[i - 1];
            previous[i] = grow.select(locator[i], shifted);
            locator[i] =
                if n == 0 { discrepancy } else { F::product(*gamma, locator[i]).xor(F::product(discrepancy, shifted)) };
        }
        previous[0] = grow.select(locator[0], zero);
        if n > 0 {
            locator[0] = F::product(*gamma, locator[0]);
        }
        *gamma = grow.select(discrepancy, *gamma);
        *length = grow.select(F::Vector::splat(n as u8 + 1).minus(*length), *length);
    }
}

/// The mask of the lanes in which the point 0 is wrong, and its y there.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn error_at_zero<F: LaneField>(p: &Polynomials<'_, F::Vector>, length: F::Vector) -> (F::Vector, F::Vector) {
    // SAFETY: the CPU has `F`.
    unsafe {
        let zero = F::Vector::zero();
        let (mut above, mut below, mut next) = (zero, zero, F::Vector::splat(1));
        for i in 1..p.locator.len() {
            let here = length.equals(F::Vector::splat(i as u8));
            above = here.select(p.other[i - 1], above);
            below = here.select(p.locator[i - 1], below);
            next = here.select(p.locator[i], next);
        }
        (next.equals(zero), F::product(above, F::inverse(below)))
    }
}

/// Horner's rule at the constant `x`, on every `step`-th of `coefficients`.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn evaluate<F: LaneField>(coefficients: &[F::Vector], step: usize, x: u8) -> F::Vector {
    let last = (coefficients.len() - 1) / step;
    let mut value = coefficients[last * step];
    for i in (0..last).rev() {
        // SAFETY: the CPU has `F`, and SCALE has a table for every byte.
        value = unsafe { F::apply(value, F::SCALE, x).xor(coefficients[i * step]) };
    }
    value
}

/// The mask of the lanes in which a symbol at a nonzero point is wrong, and its error in each lane.
///
/// # Safety
/// The CPU has `F`.
#[cfg_attr(optimized, inline(always))]
unsafe fn error_at<F: LaneField>(p: &Polynomials<'_, F::Vector>, symbol: &Symbol) -> (F::Vector, F::Vector) {
    let most = p.locator.len() - 1;
    // SAFETY: the CPU has `F`, and SCALE and LEAVE have a table for every byte.
    unsafe {
        // In characteristic 2, C(z) is its even part plus z·C′(z).
        let even = evaluate::<F>(p.locator, 2, symbol.inverse_squared);
        let derivative = evaluate::<F>(&p.locator[1..], 2, symbol.inverse_squared);
        let root = even.equals(F::apply(derivative, F::SCALE, symbol.inverse));
        if most > MOST_UNROLLED / 2 && root.bits() == 0 {
            return (root, root);
        }
        let above = evaluate::<F>(&p.other[..most], 1, symbol.inverse);
        let quotient = if most <= 2 { above } else { F::product(above, F::inverse(derivative)) };
        (root, root.select(F::apply(quotient, F::LEAVE, symbol.scale), F::Vector::zero()))
    }
}
