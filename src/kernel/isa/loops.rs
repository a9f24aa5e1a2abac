//! The three hot loops, written once for all instruction sets.
//!
//! Each covers the offsets `at..end`, and returns whether any tested byte was nonzero.

use super::args::{Args, MAX_TARGETS};
use super::granule::{add, add_lookups, load, split, store, unroll, zeros};
use super::steps::{Rest, Step, add_first, add_rest, add_rows, dispose};
use super::vector::{Multiplier, Vector};

/// Computes `R` outputs in one pass over the inputs. If `ONES` is 1 and not 0, the first is their plain sum.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has `R` outputs, and the tables of their matrix.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn product<M: Multiplier, const R: usize, const U: usize, const ONES: usize, const COLD: bool>(
    args: &Args<'_>,
    mut at: usize,
    end: usize,
) -> bool {
    let (args, ahead) = &args.local::<COLD>(at);
    let mut nonzero = false;
    while at < end {
        let (step, sums) = (Step { args, ahead, at }, &mut zeros());
        let rest = &mut Rest { inputs: 0..args.inputs.len(), tables: args.tables };
        // SAFETY: the granule at `at` ends within `end`, so the step is valid. A row of ones is that of an input.
        unsafe {
            // The first input needs no XOR, so it stands before the others' loop.
            if args.row_of_ones {
                add_first::<M, R, U, R, COLD>(sums, step, rest);
            } else if const { !M::PAIRS } && !args.inputs.is_empty() {
                add_first::<M, R, U, ONES, COLD>(sums, step, rest);
            }
            add_rest::<M, R, U, ONES, COLD>(sums, step, rest);
            nonzero |= dispose::<M::Vector, R, U, COLD>(sums, step, (0, R));
        }
        at = next_granule::<M::Vector, U>(at);
    }
    nonzero
}

/// Computes `G` products of `R` outputs each. Each has one more input, its link, which is a sum over the inputs of all
/// the others and stays in registers. So a product has `W = R + G − 1` columns: its outputs, then the others' links.
///
/// Every matrix starts with a column of ones. Its first row is ones too, but where a later product feeds a later link:
/// so a later product's first row has `LATER_ONES = R + 1` ones, and tables for its other entries. The rows of the links
/// come before all the matrices.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has `G · R` outputs and those tables. The first `G` heights are nonzero and add up to its inputs.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn linked<
    M: Multiplier,
    const G: usize,
    const R: usize,
    const W: usize,
    const LATER_ONES: usize,
    const U: usize,
    const COLD: bool,
>(
    args: &Args<'_>,
    mut at: usize,
    end: usize,
) -> bool {
    const { assert!(W == R + G - 1 && LATER_ONES == R + 1 && G <= 4 && G * R <= MAX_TARGETS) };
    let (args, ahead) = &args.local::<COLD>(at);
    let mut nonzero = false;
    while at < end {
        // SAFETY: the granule at `at` ends within `end`, and the products take the inputs, tables and outputs in turn.
        unsafe {
            let (mut outputs, mut links): ([[[M::Vector; U]; R]; G], [_; G]) = (std::mem::zeroed(), zeros());
            let link_row = |g: usize| args.tables.add(g * (R - 1) * M::TABLE_LEN);
            let (step, rest) = (Step { args, ahead, at }, &mut Rest { inputs: 0..0, tables: link_row(G) });
            unroll!(g in G, {
                // The last link is complete by now, and going first it shares an XOR with the inputs.
                if g == G - 1 {
                    add_rows::<M, R, U, 1, 1>(&mut outputs[g], [links[g]], None, link_row(g));
                }
                let (sums, other) = (&mut zeros::<_, U, W>(), |j: usize| j + (j >= g) as usize);
                unroll!(j in R, { sums[j] = outputs[g][j] }, 0 1 2 3);
                unroll!(j in G - 1, { sums[R + j] = links[other(j)] }, 0 1 2);
                rest.inputs.end = rest.inputs.end.wrapping_add(args.heights[g].into());
                match g {
                    0 => add_first::<M, W, U, W, COLD>(sums, step, rest),
                    _ => add_first::<M, W, U, LATER_ONES, COLD>(sums, step, rest),
                }
                add_rest::<M, W, U, 1, COLD>(sums, step, rest);
                unroll!(j in R, { outputs[g][j] = sums[j] }, 0 1 2 3);
                unroll!(j in G - 1, { links[other(j)] = sums[R + j] }, 0 1 2);
            }, 0 1 2 3);
            unroll!(g in G, {
                if g < G - 1 {
                    add_rows::<M, R, U, 1, 1>(&mut outputs[g], [links[g]], None, link_row(g));
                }
                nonzero |= dispose::<M::Vector, R, U, COLD>(&mut outputs[g], step, (g * R, G * R));
            }, 0 1 2 3);
        }
        at = next_granule::<M::Vector, U>(at);
    }
    nonzero
}

/// Adds a multiple of the sum of one or two inputs to each of `R` outputs, in place. `args.tables` has their factors,
/// which pick among `tables`. Loads and stores bound this loop, so all else stays in registers.
///
/// # Safety
/// The CPU has `M`, and `at..end` is a whole number of granules of `U` vectors, for which `args` is as documented.
/// It has one or two inputs, `R` outputs to add to, and a factor for each. `tables` are the 256 of `M`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn delta<M: Multiplier, const R: usize, const U: usize>(
    args: &Args<'_>,
    tables: &[u8],
    at: usize,
    end: usize,
) -> bool {
    // SAFETY: the conditions are the same, and there is a first factor.
    unsafe {
        match *args.tables {
            1 => add_multiples::<M, R, U, true>(args, tables, at, end),
            _ => add_multiples::<M, R, U, false>(args, tables, at, end),
        }
    }
    false
}

/// # Safety
/// As for `delta`. `STARTS_WITH_ONE` tells whether the first factor is 1.
#[cfg_attr(optimized, inline(always))]
unsafe fn add_multiples<M: Multiplier, const R: usize, const U: usize, const STARTS_WITH_ONE: bool>(
    args: &Args<'_>,
    tables: &[u8],
    mut at: usize,
    end: usize,
) {
    // SAFETY: the first input and `R` outputs exist, a byte picks one of the 256 tables, and each granule ends within `end`.
    unsafe {
        let (first, second) = (*args.inputs.get_unchecked(0), args.inputs.get(1).copied());
        let (mut to, mut factors) = ([std::ptr::null_mut(); R], [[M::factor(tables.as_ptr(), 0); 2]; R]);
        unroll!(j in R, {
            let table = tables.as_ptr().add(*args.tables.add(j) as usize * M::TABLE_LEN);
            (to[j], factors[j]) = (*args.outputs.get_unchecked(j), [M::factor(table, 0), M::factor(table, M::DIGITS - 1)]);
        });
        while at < end {
            let mut change = load::<M::Vector, U>(first, at);
            if let Some(second) = second {
                add(&mut change, &load(second, at));
            }
            let digits = [split::<M, U>(&change, 0, false), split::<M, U>(&change, M::DIGITS - 1, false)];
            // A load waits for an earlier store to the same offset of another page. So where the registers allow it, all
            // loads come first.
            let mut loaded = zeros::<M::Vector, U, R>();
            unroll!(j in if U == 1 { R } else { 0 }, { loaded[j] = load(to[j], at) }, 0 1 2 3);
            unroll!(j in R, {
                let mut sum = if U == 1 { loaded[j] } else { load(to[j], at) };
                if j == 0 && STARTS_WITH_ONE {
                    add(&mut sum, &change);
                } else {
                    unroll!(digit in M::DIGITS, {
                        add_lookups::<M, U, 1>(&mut sum, &[digits[digit]], [factors[j][digit]; 2]);
                    }, 0 1);
                }
                store(&sum, to[j], at);
            }, 0 1 2 3);
            at = next_granule::<M::Vector, U>(at);
        }
    }
}

/// The offset of the next granule. If a granule is one cache line, the compiler is kept from unrolling the loop: the
/// CPU's prefetcher follows a load best when that same instruction takes every line.
#[cfg_attr(optimized, inline(always))]
fn next_granule<V: Vector, const U: usize>(at: usize) -> usize {
    #[allow(unused_mut, reason = "only x86-64 has vectors of a cache line")]
    let mut next = at.wrapping_add(U * V::WIDTH);
    #[cfg(all(x86_kernels, not(miri)))]
    if U == 1 && V::WIDTH == super::args::CACHE_LINE {
        // SAFETY: the assembly is a comment.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) next, options(pure, nomem, nostack, preserves_flags)) };
    }
    next
}
