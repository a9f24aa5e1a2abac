//! The parts of one step of a loop, written once for all instruction sets: add up the inputs, and dispose of the sums.

use std::ops::Range;

use super::args::{Ahead, Args, Ending};
use super::granule::{
    add, add_lookups, gather_bits, load, prefetch_granule, split, store, store_streaming, unroll, zeros,
};
use super::vector::{Multiplier, Vector, opaque};

/// One step of a loop. It is *valid* when the CPU has the loop's instructions, `args` and `ahead` come from
/// [`Args::local`], and `args` is as documented for the granule at offset `at`.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub args: &'a Args<'a>,
    pub ahead: &'a Ahead<'a>,
    pub at: usize,
}

/// In a cold loop, asks for the granule of entry `index` of `buffers` that lies ahead of the step.
///
/// # Safety
/// That entry exists.
#[cfg_attr(optimized, inline(always))]
unsafe fn look_ahead<V: Vector, const U: usize, const COLD: bool>(step: Step<'_>, buffers: &[*mut u8], index: usize) {
    if const { COLD } {
        let offset = step.at.wrapping_add(step.ahead.distance).min(step.ahead.last);
        // SAFETY: the entry exists.
        prefetch_granule::<V, U>(unsafe { *buffers.as_ptr().add(index) }, offset);
    }
}

/// Adds the products of `N` inputs to all sums, but to the first `ONES` as they are. With `reload`, the inputs can be
/// loaded a second time, from those buffers at that offset, if that saves registers.
///
/// # Safety
/// The CPU has `M`. `tables` has one for each input and multiplied sum, and the granules of `reload` are readable.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_rows<M: Multiplier, const R: usize, const U: usize, const ONES: usize, const N: usize>(
    sums: &mut [[M::Vector; U]; R],
    mut inputs: [[M::Vector; U]; N],
    reload: Option<([*mut u8; N], usize)>,
    tables: *const u8,
) {
    // The registers hold the sums, a table and a product; then the digits and their mask; and then the input too.
    let spare = const { M::Vector::REGISTERS.saturating_sub(R * U + 2) };
    let (is_crowded, keeps_input) = (spare <= U, spare > 2 * U);
    // SAFETY: table (n, j) lies within the N rows of R − ONES tables, and only `reload`'s granules are loaded.
    unsafe {
        unroll!(j in ONES, {
            unroll!(n in N, { add(&mut sums[j], &inputs[n]) }, 0 1);
        });
        unroll!(digit in if ONES < R { M::DIGITS } else { 0 }, {
            let mut digits = inputs;
            unroll!(n in N, {
                if let Some((from, at)) = reload && digit > 0 && !keeps_input {
                    inputs[n] = load(opaque(from[n]), at);
                }
                digits[n] = split::<M, U>(&inputs[n], digit, is_crowded);
            }, 0 1);
            unroll!(j in R - ONES, {
                let table = tables.add(j * M::TABLE_LEN);
                let last = table.add(const { (N - 1) * (R - ONES) * M::TABLE_LEN });
                add_lookups::<M, U, N>(&mut sums[ONES + j], &digits, [M::factor(table, digit), M::factor(last, digit)]);
            });
        }, 0 1);
    }
}

/// [`add_rows`] for the `N` inputs from `index` on.
///
/// # Safety
/// The step is valid, those inputs exist, and `tables` has one for each of them and each multiplied sum.
#[cfg_attr(optimized, inline(always))]
unsafe fn add_inputs<
    M: Multiplier,
    const R: usize,
    const U: usize,
    const ONES: usize,
    const COLD: bool,
    const N: usize,
>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    index: usize,
    tables: *const u8,
) {
    // SAFETY: the inputs exist, also in `ahead`, and in a valid step their granules are readable.
    unsafe {
        let (from, mut inputs) = (step.args.inputs.as_ptr().add(index).cast::<[*mut u8; N]>().read(), zeros());
        unroll!(n in N, {
            look_ahead::<M::Vector, U, COLD>(step, step.ahead.inputs, index.wrapping_add(n));
            inputs[n] = load(from[n], step.at);
        }, 0 1);
        add_rows::<M, R, U, ONES, N>(sums, inputs, Some((from, step.at)), tables);
    }
}

/// [`add_inputs`] for one input, or for two where they go in pairs.
///
/// # Safety
/// As for that.
#[cfg_attr(optimized, inline(always))]
unsafe fn add_next<M: Multiplier, const R: usize, const U: usize, const ONES: usize, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    index: usize,
    tables: *const u8,
) {
    // SAFETY: the conditions are the same.
    unsafe {
        if const { M::PAIRS } {
            add_inputs::<M, R, U, ONES, COLD, 2>(sums, step, index, tables)
        } else {
            add_inputs::<M, R, U, ONES, COLD, 1>(sums, step, index, tables)
        }
    }
}

/// The inputs that a step has yet to add, and their tables.
pub struct Rest {
    pub inputs: Range<usize>,
    pub tables: *const u8,
}

/// Adds the first of the rest by itself. Its row starts with `ONES` ones, which have no tables.
///
/// # Safety
/// The step is valid, and the rest has such an input.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_first<M: Multiplier, const R: usize, const U: usize, const ONES: usize, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    rest: &mut Rest,
) {
    // SAFETY: the input exists, and has so many tables.
    unsafe {
        add_inputs::<M, R, U, ONES, COLD, 1>(sums, step, rest.inputs.start, rest.tables);
        rest.tables = rest.tables.add(const { (R - ONES) * M::TABLE_LEN });
    }
    rest.inputs.start = rest.inputs.start.wrapping_add(1);
}

/// Adds all of the rest, whose rows start with `ONES` ones, and leaves it at the tables that follow theirs.
///
/// A loop with streaming stores takes the inputs from both ends in turn. Shards often lie at equal distances, and if one instruction
/// loaded them in order, the CPU's stride prefetcher would run on past the last and fetch the very lines that are being
/// streamed out. That costs a third of the speed. The zigzag costs shuffles a tenth, so they keep it for streaming.
///
/// # Safety
/// The step is valid, and the rest has its inputs and their tables.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_rest<M: Multiplier, const R: usize, const U: usize, const ONES: usize, const COLD: bool>(
    sums: &mut [[M::Vector; U]; R],
    step: Step<'_>,
    rest: &mut Rest,
) {
    let (taken, row_len) = const { (1 + M::PAIRS as usize, (R - ONES) * M::TABLE_LEN) };
    // SAFETY: each index stays within the inputs and is taken once, with the row of tables at the same distance.
    unsafe {
        // An input without a partner goes first, where it shares its XOR with the row of ones or needs none.
        if const { M::PAIRS } && (rest.inputs.end ^ rest.inputs.start) & 1 == 1 {
            add_first::<M, R, U, ONES, COLD>(sums, step, rest);
        }
        let (Range { start, end }, matrix) = (rest.inputs.clone(), rest.tables);
        let row = |index: usize| matrix.add(index.wrapping_sub(start).wrapping_mul(row_len));
        let mut index = start;
        if const { COLD } && (const { M::DIGITS == 1 } || step.args.ending.streamed != 0) {
            let (mut left, mut forward) = (end.wrapping_sub(start), true);
            while left > 0 {
                add_next::<M, R, U, ONES, COLD>(sums, step, index, row(index));
                left = left.wrapping_sub(taken);
                (index, forward) =
                    (if forward { index.wrapping_add(left) } else { index.wrapping_sub(left) }, !forward);
            }
        } else {
            while index != end {
                add_next::<M, R, U, ONES, COLD>(sums, step, index, row(index));
                index = index.wrapping_add(taken);
            }
        }
        *rest = Rest { inputs: end..end, tables: row(end) };
    }
}

/// Does with the sums what the ending asks for the `R` outputs from `first` on. Returns whether any tested byte is nonzero.
///
/// # Safety
/// The step is valid, and those are among its `total` outputs.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn dispose<V: Vector, const R: usize, const U: usize, const COLD: bool>(
    sums: &mut [[V; U]; R],
    step: Step<'_>,
    (first, total): (usize, usize),
) -> bool {
    let Step { args, ahead, at } = step;
    let ending = args.ending;
    // SAFETY: the lists have those outputs, and the ending tells what each allows. `local` has left only aligned outputs
    // among the streamed ones.
    unsafe {
        let (outputs, addends) = (args.outputs.as_ptr().add(first), args.addends.as_ptr().wrapping_add(first));
        // The two most common endings need not ask about each output.
        if ending.is(Ending::STORE) {
            unroll!(j in R, {
                look_ahead::<V, U, COLD>(step, ahead.outputs, first + j);
                store(&sums[j], *outputs.add(j), at)
            });
            return false;
        }
        let mut any = V::zero();
        if const { !COLD } && ending.is(Ending::compare(total)) {
            unroll!(j in R, {
                add(&mut sums[j], &load(*addends.add(j), at));
                gather_bits(&mut any, &sums[j]);
            });
            return !any.is_zero();
        }
        unroll!(j in R, {
            let bit = 1 << (first + j);
            if ending.added & bit != 0 {
                add(&mut sums[j], &load(*addends.add(j), at));
            }
            if const { COLD } && ending.streamed & bit != 0 {
                store_streaming(&sums[j], *outputs.add(j), at);
            } else {
                look_ahead::<V, U, COLD>(step, ahead.outputs, first + j);
                if ending.dropped & bit == 0 {
                    store(&sums[j], *outputs.add(j), at);
                }
            }
        });
        if ending.tested == 0 {
            return false;
        }
        unroll!(j in R, {
            if ending.tested & 1 << (first + j) != 0 {
                gather_bits(&mut any, &sums[j]);
            }
        });
        !any.is_zero()
    }
}
