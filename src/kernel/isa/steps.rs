//! What the loops do to one granule of `U` vectors, written once for all instruction sets.

#![allow(clippy::needless_range_loop, reason = "the indices are unrolled into register names")]

use std::ops::Range;

use super::args::{Args, CACHE_LINE, Ending, Sink, Target};
use super::vector::{Multiplier, Vector};

/// Repeats `$body` for each index below a constant of at most 8. Left to itself the compiler keeps the longer of these
/// loops, and with them the sums in memory.
macro_rules! unroll {
    ($j:ident in $count:ident, $body:block) => {
        unroll!($j in $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($j:ident in $count:ident, $body:block, $($index:literal)*) => {$(
        if const { $index < $count } {
            let $j: usize = const { $index % $count };
            $body
        }
    )*};
}
pub(super) use unroll;

/// One step of a loop. It is *valid* when the CPU has the loop's instructions, and `args` is as [`Args`] documents it
/// for the granule at offset `at`.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub args: &'a Args<'a>,
    pub at: usize,
}

/// # Safety
/// The CPU has `V`, and the granule at `from + at` is readable.
#[inline(always)]
pub unsafe fn load<V: Vector, const U: usize>(from: *const u8, at: usize) -> [V; U] {
    // SAFETY: each vector lies inside the granule.
    unsafe {
        let mut vectors = [V::zero(); U];
        for u in 0..U {
            vectors[u] = V::load(from.add(at + u * V::WIDTH));
        }
        vectors
    }
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub unsafe fn add<V: Vector, const U: usize>(sum: &mut [V; U], term: [V; U]) {
    for u in 0..U {
        // SAFETY: the CPU has `V`.
        sum[u] = unsafe { sum[u].xor(term[u]).pin() };
    }
}

/// # Safety
/// The CPU has `V`, and the granule at `to + at` is writable.
#[inline(always)]
pub unsafe fn store<V: Vector, const U: usize>(sum: [V; U], to: *mut u8, at: usize) {
    for u in 0..U {
        // SAFETY: the vector lies inside the granule.
        unsafe { sum[u].store(to.add(at + u * V::WIDTH)) };
    }
}

/// # Safety
/// The CPU has `V`. The granule at `to + at` is writable, is aligned to a vector, and is not accessed before a fence.
#[inline(always)]
unsafe fn stream<V: Vector, const U: usize>(sum: [V; U], to: *mut u8, at: usize) {
    for u in 0..U {
        // SAFETY: the vector lies inside the granule, a whole number of vectors from its aligned start.
        unsafe { sum[u].stream(to.add(at + u * V::WIDTH)) };
    }
}

/// One digit of every byte.
///
/// # Safety
/// The CPU has `M`.
#[inline(always)]
pub unsafe fn split<M: Multiplier, const U: usize>(mut vectors: [M::Vector; U], digit: usize) -> [M::Vector; U] {
    for u in 0..U {
        // SAFETY: the CPU has `M`.
        vectors[u] = unsafe { M::digit(vectors[u], digit) };
    }
    vectors
}

/// Adds the products of one digit of `N` inputs, vector by vector, so that each XOR follows its lookups.
///
/// # Safety
/// The CPU has `M`.
#[inline(always)]
pub unsafe fn add_lookups<M: Multiplier, const U: usize, const N: usize>(
    sum: &mut [M::Vector; U],
    digits: [[M::Vector; U]; N],
    factors: [M::Factor; N],
) {
    for u in 0..U {
        for n in 0..N {
            // SAFETY: the CPU has `M`.
            sum[u] = unsafe { sum[u].xor(M::lookup(digits[n][u], factors[n])).pin() };
        }
    }
}

/// Asks for the granule of entry `index` of [`Args::ahead`].
///
/// # Safety
/// The step is valid, and that entry exists.
#[inline(always)]
unsafe fn prefetch<V: Vector, const U: usize>(step: Step<'_>, index: usize) {
    // SAFETY: the entry exists, and a prefetch takes any address.
    unsafe {
        let ahead = step.args.ahead.get_unchecked(index).wrapping_add(step.at);
        for line in 0..(U * V::WIDTH).div_ceil(CACHE_LINE) {
            V::prefetch(ahead.wrapping_add(line * CACHE_LINE));
        }
    }
}

/// Input `index`. A cold loop also asks for a later granule of it.
///
/// # Safety
/// The step is valid, and that input exists. If `COLD`, so does its entry in [`Args::ahead`].
#[inline(always)]
unsafe fn input<V: Vector, const U: usize, const COLD: bool>(step: Step<'_>, index: usize) -> *const u8 {
    // SAFETY: both lists have that entry.
    unsafe {
        if COLD {
            prefetch::<V, U>(step, index);
        }
        *step.args.inputs.get_unchecked(index)
    }
}

/// Where `N` inputs can be loaded a second time, if that saves registers.
#[derive(Clone, Copy)]
pub struct Reload<const N: usize> {
    from: [*const u8; N],
    at: usize,
}

/// Adds the products of `N` inputs to all sums. With `ONES`, the first sum takes them unmultiplied.
///
/// # Safety
/// The CPU has `M`. `tables` has one for each input and multiplied sum, and the granules of `reload` are readable.
#[inline(always)]
pub unsafe fn add_rows<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const N: usize>(
    sums: &mut [[M::Vector; U]; R],
    mut inputs: [[M::Vector; U]; N],
    reload: Option<Reload<N>>,
    tables: *const u8,
) {
    let first = ONES as usize;
    let row_len = (R - first) * M::TABLE_LEN;
    // The sums, the input, its digits, a table, a product and the nibble mask.
    let crowded = (R + 2) * U + 3 > M::Vector::REGISTERS;
    // SAFETY: table (n, j) lies within the N rows of R − first tables, and only `reload`'s granules are loaded.
    unsafe {
        for n in 0..if ONES { N } else { 0 } {
            add(&mut sums[0], inputs[n]);
        }
        for digit in 0..M::DIGITS {
            let mut digits = inputs;
            for n in 0..N {
                if let Some(Reload { from, at }) = reload.filter(|_| digit > 0 && crowded) {
                    inputs[n] = load(M::Vector::opaque(from[n]), at);
                }
                digits[n] = split::<M, U>(inputs[n], digit);
            }
            unroll!(j in R, {
                if j >= first {
                    let table = tables.add((j - first) * M::TABLE_LEN);
                    let mut factors = [M::factor(table, digit); N];
                    for n in 1..N {
                        factors[n] = M::factor(table.add(n * row_len), digit);
                    }
                    add_lookups::<M, U, N>(&mut sums[j], digits, factors);
                }
            });
        }
    }
}

/// [`add_rows`] for the `N` inputs from `index` on.
///
/// # Safety
/// The step is valid, those inputs exist, and `tables` has one for each of them and each multiplied sum.
#[inline(always)]
unsafe fn add_inputs<
    M: Multiplier,
    const R: usize,
    const U: usize,
    const ONES: bool,
    const COLD: bool,
    const N: usize,
>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    index: usize,
    tables: *const u8,
) {
    // SAFETY: the inputs exist, and in a valid step their granules are readable.
    unsafe {
        let (mut from, mut inputs) = ([std::ptr::null(); N], [[M::Vector::zero(); U]; N]);
        for n in 0..N {
            from[n] = input::<M::Vector, U, COLD>(step, index + n);
            inputs[n] = load(from[n], step.at);
        }
        add_rows::<M, R, U, ONES, N>(sums, inputs, Some(Reload { from, at: step.at }), tables);
    }
}

/// Adds input `index` to the first `ones` sums as it is, and to the others by one table each.
///
/// # Safety
/// The step is valid, that input exists, and `tables` has `R − ones` tables.
#[inline(always)]
unsafe fn add_first_input<M: Multiplier, const R: usize, const U: usize, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    index: usize,
    ones: usize,
    tables: *const u8,
) {
    // SAFETY: the input's granule is readable, and j − ones is below the number of tables.
    unsafe {
        let input = load(input::<M::Vector, U, COLD>(step, index), step.at);
        unroll!(j in R, {
            if j < ones {
                add(&mut sums[j], input);
            } else {
                for digit in 0..M::DIGITS {
                    let factor = M::factor(tables.add((j - ones) * M::TABLE_LEN), digit);
                    add_lookups::<M, U, 1>(&mut sums[j], [split::<M, U>(input, digit)], [factor]);
                }
            }
        });
    }
}

/// Adds the product of `inputs` to the sums, and steps `tables` past its matrix. The first row starts with `ones` ones,
/// which have no tables.
///
/// # Safety
/// The step is valid, those inputs exist, and `tables` has their matrix. With `ones > 0` there is an input.
#[inline(always)]
pub unsafe fn accumulate<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    inputs: Range<usize>,
    ones: usize,
    tables: &mut *const u8,
) {
    // SAFETY: each index stays within `inputs` and is taken once, with the row of tables at the same distance.
    unsafe {
        let (row_of_ones, first_row) = (ones > 0, *tables);
        let matrix = if row_of_ones { first_row.add((R - ones) * M::TABLE_LEN) } else { first_row };
        let (first, row_len) = (inputs.start + row_of_ones as usize, (R - ONES as usize) * M::TABLE_LEN);
        *tables = matrix.add((inputs.end - first) * row_len);
        // An input that has no partner goes first, where it shares its XOR with the row of ones or needs none.
        let single = M::PAIRS && (inputs.end - first) % 2 == 1;
        if row_of_ones && single {
            add_first_input::<M, R, U, COLD>(sums, step, inputs.start, ones, first_row);
            add_inputs::<M, R, U, ONES, COLD, 1>(sums, step, first, matrix);
        } else if row_of_ones {
            add_first_input::<M, R, U, COLD>(sums, step, inputs.start, ones, first_row);
        } else if single {
            add_inputs::<M, R, U, ONES, COLD, 1>(sums, step, first, matrix);
        }
        // A cold loop takes inputs from both ends in turn. Shards often lie at equal distances, and if one instruction
        // loaded them in order, the CPU's stride prefetcher would run on past the last and fetch the very lines that
        // are being streamed out. That costs a third of the speed.
        let taken = 1 + M::PAIRS as usize;
        let (mut index, mut forward) = (first + single as usize, true);
        let mut left = inputs.end - index;
        while left > 0 {
            let tables = matrix.add((index - first) * row_len);
            if M::PAIRS {
                add_inputs::<M, R, U, ONES, COLD, 2>(sums, step, index, tables);
            } else {
                add_inputs::<M, R, U, ONES, COLD, 1>(sums, step, index, tables);
            }
            left -= taken;
            index = if !COLD {
                index + taken
            } else if forward {
                index + left
            } else {
                index - left
            };
            forward = !forward;
        }
    }
}

/// Does with the sums what the `R` outputs from `first` on ask. Returns whether any tested byte is nonzero.
///
/// # Safety
/// The step is valid, and those outputs exist. If the ending is `Stream`, the loop is `COLD` and they are aligned.
#[inline(always)]
pub unsafe fn dispose<V: Vector, const R: usize, const U: usize, const COLD: bool>(
    sums: [[V; U]; R],
    step: Step<'_>,
    first: usize,
) -> bool {
    let Step { args, at } = step;
    // SAFETY: those outputs exist, and the ending tells which list has them and what they allow.
    unsafe {
        let output = |j: usize| *args.outputs.get_unchecked(first + j);
        let mut tested = V::zero();
        if COLD && args.ending == Ending::Stream {
            unroll!(j in R, { stream(sums[j], output(j), at) });
            return false;
        }
        if args.ending == Ending::Store {
            unroll!(j in R, {
                if COLD && args.inputs.len() < args.ahead.len() {
                    prefetch::<V, U>(step, args.inputs.len() + first + j);
                }
                store(sums[j], output(j), at)
            });
            return false;
        }
        if !COLD && args.ending == Ending::Compare {
            unroll!(j in R, {
                let expected = load::<V, U>(output(j), at);
                for u in 0..U {
                    tested = tested.or(sums[j][u].xor(expected[u]));
                }
            });
            return !tested.is_zero();
        }
        unroll!(j in R, {
            dispose_one::<V, U, COLD>(sums[j], &args.target(first + j), step, args.inputs.len() + first + j, &mut tested)
        });
        !tested.is_zero()
    }
}

/// `index` is the target's entry in [`Args::ahead`], if that is so long. What is tested is ORed into `tested`.
///
/// # Safety
/// The step is valid, and `target` is one of its targets.
#[inline(always)]
unsafe fn dispose_one<V: Vector, const U: usize, const COLD: bool>(
    mut sum: [V; U],
    target: &Target,
    step: Step<'_>,
    index: usize,
    tested: &mut V,
) {
    let Step { args, at } = step;
    // SAFETY: `init` is readable unless null, and `to` is writable unless only tested. A streaming store is aligned, as
    // its address is checked and a granule is a power of two of vectors.
    unsafe {
        let aligned = target.to.wrapping_add(at).addr().is_multiple_of(CACHE_LINE.min(U * V::WIDTH));
        let streams = COLD && args.streaming && target.sink == Sink::Stream && aligned;
        if COLD && index < args.ahead.len() && !(streams && target.init.is_null()) {
            prefetch::<V, U>(step, index);
        }
        if !target.init.is_null() {
            add(&mut sum, load(target.init, at));
        }
        if streams {
            return stream(sum, target.to, at);
        }
        if target.sink != Sink::Test {
            store(sum, target.to, at);
        }
        if matches!(target.sink, Sink::Test | Sink::StoreAndTest) {
            for u in 0..U {
                *tested = tested.or(sum[u]);
            }
        }
    }
}
