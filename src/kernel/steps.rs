//! What the loops do to one granule of `U` vectors, written once for all instruction sets.
//!
//! Every caller promises that the CPU has the features of the vector or multiplier, and that each buffer that it passes
//! is valid for a granule at `at`.

#![allow(clippy::needless_range_loop, reason = "the indices are unrolled into register names")]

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

#[inline(always)]
pub unsafe fn load<V: Vector, const U: usize>(from: *const u8, at: usize) -> [V; U] {
    // SAFETY: the promises at the top of this file.
    unsafe {
        let mut vectors = [V::zero(); U];
        for u in 0..U {
            vectors[u] = V::load(from.add(at + u * V::WIDTH));
        }
        vectors
    }
}

#[inline(always)]
pub unsafe fn add<V: Vector, const U: usize>(sum: &mut [V; U], term: [V; U]) {
    for u in 0..U {
        // SAFETY: the promises at the top of this file.
        sum[u] = unsafe { sum[u].xor(term[u]).pin() };
    }
}

#[inline(always)]
pub unsafe fn store<V: Vector, const U: usize>(sum: [V; U], to: *mut u8, at: usize) {
    for u in 0..U {
        // SAFETY: the promises at the top of this file.
        unsafe { sum[u].store(to.add(at + u * V::WIDTH)) };
    }
}

/// `to + at` is aligned to a vector.
#[inline(always)]
unsafe fn stream<V: Vector, const U: usize>(sum: [V; U], to: *mut u8, at: usize) {
    for u in 0..U {
        // SAFETY: the promises at the top of this file, and the alignment.
        unsafe { sum[u].stream(to.add(at + u * V::WIDTH)) };
    }
}

#[inline(always)]
pub unsafe fn split<M: Multiplier, const U: usize>(mut vectors: [M::Vector; U], part: usize) -> [M::Vector; U] {
    for u in 0..U {
        // SAFETY: the promises at the top of this file.
        vectors[u] = unsafe { M::part(vectors[u], part) };
    }
    vectors
}

/// Adds the products of one part of `N` inputs, vector by vector, so that each XOR follows its lookups.
#[inline(always)]
pub unsafe fn add_lookups<M: Multiplier, const U: usize, const N: usize>(
    sum: &mut [M::Vector; U],
    parts: [[M::Vector; U]; N],
    factors: [M::Factor; N],
) {
    for u in 0..U {
        for n in 0..N {
            // SAFETY: the promises at the top of this file.
            sum[u] = unsafe { sum[u].xor(M::lookup(parts[n][u], factors[n])).pin() };
        }
    }
}

/// Asks for the granule of entry `index` of [`Args::ahead`].
#[inline(always)]
unsafe fn prefetch<V: Vector, const U: usize>(args: &Args<'_>, index: usize, at: usize) {
    // SAFETY: the promises at the top of this file, and that the entry exists.
    unsafe {
        let ahead = args.ahead.get_unchecked(index).wrapping_add(at);
        for line in 0..(U * V::WIDTH).div_ceil(CACHE_LINE) {
            V::prefetch(ahead.wrapping_add(line * CACHE_LINE));
        }
    }
}

/// Input `index`. A cold loop also asks for a later granule of it.
#[inline(always)]
unsafe fn input<V: Vector, const U: usize, const COLD: bool>(args: &Args<'_>, index: usize, at: usize) -> *const u8 {
    // SAFETY: the promises at the top of this file, and that the input exists.
    unsafe {
        if COLD {
            prefetch::<V, U>(args, index, at);
        }
        *args.inputs.get_unchecked(index)
    }
}

/// Adds the products of `N` inputs to all sums. With `ONES`, the first sum takes them unmultiplied. `reload` tells
/// where to load them a second time, if that saves registers.
#[inline(always)]
pub unsafe fn add_rows<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const N: usize>(
    sums: &mut [[M::Vector; U]; R],
    mut inputs: [[M::Vector; U]; N],
    reload: Option<([*const u8; N], usize)>,
    tables: *const u8,
) {
    let first = ONES as usize;
    let row_len = (R - first) * M::TABLE_LEN;
    // The sums, the input, its parts, a table, a product and the nibble mask.
    let crowded = (R + 2) * U + 3 > M::Vector::REGISTERS;
    // SAFETY: the promises at the top of this file, and a table for each input and multiplied output.
    unsafe {
        for n in 0..if ONES { N } else { 0 } {
            add(&mut sums[0], inputs[n]);
        }
        for part in 0..M::PARTS {
            let mut parts = inputs;
            for n in 0..N {
                if let Some((from, at)) = reload.filter(|_| part > 0 && crowded) {
                    inputs[n] = load(M::Vector::disguise(from[n]), at);
                }
                parts[n] = split::<M, U>(inputs[n], part);
            }
            unroll!(j in R, {
                if j >= first {
                    let table = tables.add((j - first) * M::TABLE_LEN);
                    let mut factors = [M::factor(table, part); N];
                    for n in 1..N {
                        factors[n] = M::factor(table.add(n * row_len), part);
                    }
                    add_lookups::<M, U, N>(&mut sums[j], parts, factors);
                }
            });
        }
    }
}

/// [`add_rows`] for the `N` inputs from `index` on.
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
    (args, index, at): (&Args<'_>, usize, usize),
    tables: *const u8,
) {
    // SAFETY: the promises at the top of this file, and that the inputs and their tables exist.
    unsafe {
        let (mut from, mut inputs) = ([std::ptr::null(); N], [[M::Vector::zero(); U]; N]);
        for n in 0..N {
            from[n] = input::<M::Vector, U, COLD>(args, index + n, at);
            inputs[n] = load(from[n], at);
        }
        add_rows::<M, R, U, ONES, N>(sums, inputs, Some((from, at)), tables);
    }
}

/// Adds input `index` to the first `ones` sums as it is, and to the others by one table each.
#[inline(always)]
unsafe fn add_first_input<M: Multiplier, const R: usize, const U: usize, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    (args, index, at): (&Args<'_>, usize, usize),
    ones: usize,
    tables: *const u8,
) {
    // SAFETY: the promises at the top of this file, and that the input and its tables exist.
    unsafe {
        let input = load(input::<M::Vector, U, COLD>(args, index, at), at);
        unroll!(j in R, {
            if j < ones {
                add(&mut sums[j], input);
            } else {
                for part in 0..M::PARTS {
                    let factor = M::factor(tables.add((j - ones) * M::TABLE_LEN), part);
                    add_lookups::<M, U, 1>(&mut sums[j], [split::<M, U>(input, part)], [factor]);
                }
            }
        });
    }
}

/// Adds the product of the inputs `index..end` to the sums, and steps `tables` past its matrix. The first row starts
/// with `ones` ones, which have no tables.
#[inline(always)]
pub unsafe fn accumulate<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    (args, index, end): (&Args<'_>, usize, usize),
    ones: usize,
    at: usize,
    tables: &mut *const u8,
) {
    // SAFETY: the promises at the top of this file, and that the inputs and their tables exist.
    unsafe {
        let (row_of_ones, first_row) = (ones > 0, *tables);
        let matrix = if row_of_ones { first_row.add((R - ones) * M::TABLE_LEN) } else { first_row };
        let (first, row_len) = (index + row_of_ones as usize, (R - ONES as usize) * M::TABLE_LEN);
        *tables = matrix.add((end - first) * row_len);
        // An input that has no partner goes first, where it shares its XOR with the row of ones or needs none.
        let single = M::PAIRS && (end - first) % 2 == 1;
        if row_of_ones && single {
            add_first_input::<M, R, U, COLD>(sums, (args, index, at), ones, first_row);
            add_inputs::<M, R, U, ONES, COLD, 1>(sums, (args, first, at), matrix);
        } else if row_of_ones {
            add_first_input::<M, R, U, COLD>(sums, (args, index, at), ones, first_row);
        } else if single {
            add_inputs::<M, R, U, ONES, COLD, 1>(sums, (args, first, at), matrix);
        }
        // A cold loop takes inputs from both ends in turn. Shards often lie at equal distances, and if one instruction
        // loaded them in order, the CPU's stride prefetcher would run on past the last and fetch the very lines that
        // are being streamed out. That costs a third of the speed.
        let step = 1 + M::PAIRS as usize;
        let (mut index, mut forward) = (first + single as usize, true);
        let mut left = end - index;
        while left > 0 {
            let tables = matrix.add((index - first) * row_len);
            if M::PAIRS {
                add_inputs::<M, R, U, ONES, COLD, 2>(sums, (args, index, at), tables);
            } else {
                add_inputs::<M, R, U, ONES, COLD, 1>(sums, (args, index, at), tables);
            }
            left -= step;
            index = if !COLD {
                index + step
            } else if forward {
                index + left
            } else {
                index - left
            };
            forward = !forward;
        }
    }
}

/// Does with the sums what the targets from `first` on say. Returns whether any tested byte is nonzero.
#[inline(always)]
pub unsafe fn dispose<V: Vector, const R: usize, const U: usize, const COLD: bool>(
    sums: [[V; U]; R],
    (args, first, at): (&Args<'_>, usize, usize),
) -> bool {
    // SAFETY: the promises at the top of this file, and that these targets exist and agree with the ending.
    unsafe {
        let targets = &*args.targets.as_ptr().add(first).cast::<[Target; R]>();
        let mut tested = V::zero();
        if COLD && args.ending == Ending::Stream {
            unroll!(j in R, { stream(sums[j], targets[j].to, at) });
            return false;
        }
        if !COLD && args.ending == Ending::Store {
            unroll!(j in R, { store(sums[j], targets[j].to, at) });
            return false;
        }
        if !COLD && args.ending == Ending::Compare {
            unroll!(j in R, {
                let expected = load::<V, U>(targets[j].init, at);
                for u in 0..U {
                    tested = tested.or(sums[j][u].xor(expected[u]));
                }
            });
            return !tested.is_zero();
        }
        unroll!(j in R, {
            dispose_one::<V, U, COLD>(sums[j], &targets[j], (args, args.inputs.len() + first + j, at), &mut tested)
        });
        !tested.is_zero()
    }
}

/// `index` is the target's place in [`Args::ahead`]. What is tested is ORed into `tested`.
#[inline(always)]
unsafe fn dispose_one<V: Vector, const U: usize, const COLD: bool>(
    mut sum: [V; U],
    target: &Target,
    (args, index, at): (&Args<'_>, usize, usize),
    tested: &mut V,
) {
    // SAFETY: the promises at the top of this file. A streaming store is aligned, as the line's address is checked and
    // a granule is a power of two of vectors.
    unsafe {
        let aligned = target.to.wrapping_add(at).addr().is_multiple_of(CACHE_LINE.min(U * V::WIDTH));
        let streams = COLD && target.sink == Sink::Stream && aligned;
        if COLD && index < args.ahead.len() && !(streams && target.init.is_null()) {
            prefetch::<V, U>(args, index, at);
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
