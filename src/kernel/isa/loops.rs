//! The three hot loops, written once for all instruction sets.
//!
//! Each covers the offsets `at..end`, and returns whether any tested byte was nonzero.

#![allow(clippy::needless_range_loop, reason = "the indices are unrolled into register names")]

use super::args::{Args, MAX_TARGETS};
use super::steps::{Step, accumulate, add, add_lookups, add_rows, dispose, load, split, store, unroll};
use super::vector::{Multiplier, Vector};

/// Computes `R` outputs in one pass over the inputs. With `ONES`, the first is their plain sum.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has `R` outputs, and the tables of their matrix.
#[inline(always)]
pub unsafe fn product<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const COLD: bool>(
    args: &Args<'_>,
    mut at: usize,
    end: usize,
) -> bool {
    let args = &args.local::<COLD>(at);
    let mut nonzero = false;
    while at < end {
        // SAFETY: the granule at `at` ends within `end`. `local` has given each input an entry in `ahead`, and left the
        // ending `Stream` only for aligned targets.
        unsafe {
            let (mut sums, mut tables) = ([[M::Vector::zero(); U]; R], args.tables);
            accumulate::<M, R, U, ONES, COLD>(
                &mut sums,
                Step { args, at },
                0..args.inputs.len(),
                if args.row_of_ones { R } else { 0 },
                &mut tables,
            );
            nonzero |= dispose::<M::Vector, R, U, COLD>(sums, Step { args, at }, 0);
        }
        at = next_granule::<M::Vector, U>(at);
    }
    nonzero
}

/// Computes `G` products of `R` outputs each. Each has one more input, its link, which is a sum over the inputs of all
/// the others and stays in registers. So a product has `W = R + G − 1` columns: its outputs, then the others' links.
///
/// Every matrix starts with a column of ones. Its first row is ones too, but where a later product feeds a later link:
/// those entries have tables, before the matrix's other rows. The rows of the links come before all the matrices.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has `G · R` outputs and those tables. The first `G` heights in `shape` are nonzero and add up to its inputs.
#[inline(always)]
pub unsafe fn linked<
    M: Multiplier,
    const G: usize,
    const R: usize,
    const W: usize,
    const U: usize,
    const COLD: bool,
>(
    args: &Args<'_>,
    mut at: usize,
    end: usize,
) -> bool {
    const { assert!(W == R + G - 1 && G * R <= MAX_TARGETS) };
    let args = &args.local::<COLD>(at);
    let mut nonzero = false;
    while at < end {
        // SAFETY: the granule at `at` ends within `end`, and the products take the inputs, tables and targets in turn.
        // `local` has given each input an entry in `ahead`, and left the ending `Stream` only for aligned targets.
        unsafe {
            let zero = [M::Vector::zero(); U];
            let (mut outputs, mut links) = ([[zero; R]; G], [zero; G]);
            let link_row = |g: usize| args.tables.add(g * (R - 1) * M::TABLE_LEN);
            let (step, mut inputs, mut tables) = (Step { args, at }, 0..0, link_row(G));
            unroll!(g in G, {
                let link = |j: usize| j - R + (j - R >= g) as usize;
                // The last link is complete by now, and going first it shares an XOR with the inputs.
                if g == G - 1 {
                    add_rows::<M, R, U, true, 1>(&mut outputs[g], [links[g]], None, link_row(g));
                }
                let mut sums = [zero; W];
                sums[..R].copy_from_slice(&outputs[g]);
                for j in R..W {
                    sums[j] = links[link(j)];
                }
                inputs = inputs.end..inputs.end + args.shape[g] as usize;
                let ones = if g == 0 { W } else { R + 1 };
                accumulate::<M, W, U, true, COLD>(&mut sums, step, inputs.clone(), ones, &mut tables);
                outputs[g].copy_from_slice(&sums[..R]);
                for j in R..W {
                    links[link(j)] = sums[j];
                }
            });
            unroll!(g in G, {
                if g < G - 1 {
                    add_rows::<M, R, U, true, 1>(&mut outputs[g], [links[g]], None, link_row(g));
                }
                nonzero |= dispose::<M::Vector, R, U, COLD>(outputs[g], step, g * R);
            });
        }
        at = next_granule::<M::Vector, U>(at);
    }
    nonzero
}

/// Adds a multiple of the sum of one or two inputs to each of `R` targets, in place. `args.tables` has their factors,
/// which pick among `tables`. Loads and stores bound this loop, so all else stays in registers.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has one or two inputs, `R` outputs to add to, and a factor for each. `tables` are the 256 of `M`.
#[inline(always)]
pub unsafe fn delta<M: Multiplier, const R: usize, const U: usize>(
    args: &Args<'_>,
    tables: &[u8],
    mut at: usize,
    end: usize,
) -> bool {
    // SAFETY: the first input and `R` targets exist, a byte picks one of the 256 tables, and each granule ends within `end`.
    unsafe {
        let (first, second) = (*args.inputs.get_unchecked(0), args.inputs.get(1).copied());
        let starts_with_one = *args.tables == 1;
        let (mut to, mut factors) = ([std::ptr::null_mut(); R], [[M::factor(tables.as_ptr(), 0); 2]; R]);
        unroll!(j in R, {
            let table = tables.as_ptr().add(*args.tables.add(j) as usize * M::TABLE_LEN);
            (to[j], factors[j]) = (args.target(j).to, [M::factor(table, 0), M::factor(table, M::DIGITS - 1)]);
        });
        while at < end {
            let mut change = load::<M::Vector, U>(first, at);
            if let Some(second) = second {
                add(&mut change, load(second, at));
            }
            let digits = [split::<M, U>(change, 0), split::<M, U>(change, M::DIGITS - 1)];
            // A load waits for an earlier store to the same offset of another page. So where the registers allow it, all
            // loads come first.
            let mut loaded = [[M::Vector::zero(); U]; R];
            if U == 1 {
                unroll!(j in R, { loaded[j] = load(to[j], at) });
            }
            unroll!(j in R, {
                let mut sum = if U == 1 { loaded[j] } else { load(to[j], at) };
                if j == 0 && starts_with_one {
                    add(&mut sum, change);
                } else {
                    for digit in 0..M::DIGITS {
                        add_lookups::<M, U, 1>(&mut sum, [digits[digit]], [factors[j][digit]]);
                    }
                }
                store(sum, to[j], at);
            });
            at = next_granule::<M::Vector, U>(at);
        }
    }
    false
}

/// The offset of the next granule. If a granule is one cache line, the compiler is kept from unrolling the loop: the
/// CPU's prefetcher follows a load best when that same instruction takes every line.
#[inline(always)]
fn next_granule<V: Vector, const U: usize>(at: usize) -> usize {
    #[allow(unused_mut, reason = "only x86-64 has vectors of a cache line")]
    let mut next = at + U * V::WIDTH;
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    if U == 1 && V::WIDTH == super::args::CACHE_LINE {
        // SAFETY: the assembly is a comment.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) next, options(pure, nomem, nostack, preserves_flags)) };
    }
    next
}
