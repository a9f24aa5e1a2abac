//! The two hot loops, written once for all instruction sets.
//!
//! Each takes a whole number of granules (`U` vectors). Its caller promises that the CPU has the features of `M`, and
//! that [`Args`] is as documented for `len` bytes.

#![allow(clippy::needless_range_loop, reason = "the indices are unrolled into register names")]

use super::vector::{Multiplier, Vector};

/// The most inputs and outputs of one pass, and the widest granule.
pub const MAX_INPUTS: usize = 32;
pub const MAX_OUTPUTS: usize = 8;
pub const MAX_GRANULE: usize = 128;

pub const CACHE_LINE: usize = 64;

/// What becomes of a sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    Store,
    /// The destination is aligned to a cache line.
    Stream,
    /// It is only compared with zero, and the destination is not used.
    Test,
    StoreAndTest,
}

#[derive(Clone, Copy)]
pub struct Target {
    /// Readable bytes to add to the sum, or null. They are the destination itself or do not overlap it.
    pub init: *const u8,
    /// Writable, and overlaps no input and no other target.
    pub to: *mut u8,
    pub sink: Sink,
}

#[derive(Clone, Copy)]
pub struct Args<'a> {
    /// Readable buffers.
    pub inputs: &'a [*const u8],
    /// For the cold loops, an address to prefetch in step with each input.
    pub ahead: &'a [*const u8],
    /// Input after input, one table for each output; none for the row and column of ones.
    pub tables: *const u8,
    /// The first input is added to every output unmultiplied.
    pub row_of_ones: bool,
    pub targets: &'a [Target],
}

/// A compiled loop. It returns whether any tested byte was nonzero.
#[derive(Clone, Copy)]
pub struct Loop {
    pub granule: usize,
    pub run: unsafe fn(&Args<'_>, usize) -> bool,
}

/// The product loops for one number of outputs, indexed by `[ONES][COLD]`.
pub type Loops = [[Loop; 2]; 2];

#[inline(always)]
unsafe fn load<V: Vector, const U: usize>(from: *const u8, at: usize) -> [V; U] {
    // SAFETY: the caller promises the features, and a readable granule at `from + at`.
    unsafe {
        let mut vectors = [V::zero(); U];
        for u in 0..U {
            vectors[u] = V::load(from.add(at + u * V::WIDTH));
        }
        vectors
    }
}

#[inline(always)]
unsafe fn add<V: Vector, const U: usize>(sum: &mut [V; U], term: [V; U]) {
    for u in 0..U {
        // SAFETY: the caller promises the features.
        sum[u] = unsafe { sum[u].xor(term[u]).pin() };
    }
}

#[inline(always)]
unsafe fn store<V: Vector, const U: usize>(sum: [V; U], to: *mut u8, at: usize) {
    for u in 0..U {
        // SAFETY: the caller promises the features, and a writable granule at `to + at`.
        unsafe { sum[u].store(to.add(at + u * V::WIDTH)) };
    }
}

#[inline(always)]
unsafe fn split<M: Multiplier, const U: usize>(mut vectors: [M::Vector; U], part: usize) -> [M::Vector; U] {
    for u in 0..U {
        // SAFETY: the caller promises the features.
        vectors[u] = unsafe { M::part(vectors[u], part) };
    }
    vectors
}

/// Adds the product of one part of an input.
#[inline(always)]
unsafe fn add_lookup<M: Multiplier, const U: usize>(
    sum: &mut [M::Vector; U],
    parts: [M::Vector; U],
    table: *const u8,
    part: usize,
) {
    // SAFETY: the caller promises the features and a whole table.
    unsafe {
        let factor = M::factor(table, part);
        for u in 0..U {
            sum[u] = sum[u].xor(M::lookup(parts[u], factor)).pin();
        }
    }
}

/// Input `index`. A cold loop also asks for a later granule of it.
#[inline(always)]
unsafe fn input<V: Vector, const U: usize, const COLD: bool>(args: &Args<'_>, index: usize, at: usize) -> *const u8 {
    // SAFETY: the caller promises the features, and that the input exists.
    unsafe {
        if COLD {
            let ahead = args.ahead.get_unchecked(index).wrapping_add(at);
            for line in 0..(U * V::WIDTH).div_ceil(CACHE_LINE) {
                V::prefetch(ahead.wrapping_add(line * CACHE_LINE));
            }
        }
        *args.inputs.get_unchecked(index)
    }
}

/// Repeats `$body` for each output. Left to itself the compiler keeps the longer of these loops, and with them the sums
/// in memory.
macro_rules! each_output {
    ($j:ident in $count:ident, $body:block) => {
        each_output!($j in $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($j:ident in $count:ident, $body:block, $($index:literal)*) => {$(
        if const { $index < $count } {
            let $j: usize = const { $index % $count };
            $body
        }
    )*};
}

/// Adds one input's products to all sums, and steps `tables` past its row.
#[inline(always)]
unsafe fn add_input<M: Multiplier, const R: usize, const U: usize, const ONES: bool>(
    sums: &mut [[M::Vector; U]; R],
    (from, at): (*const u8, usize),
    tables: &mut *const u8,
) {
    let first = ONES as usize;
    // The sums, the input, its parts, a table, a product and the nibble mask.
    let crowded = (R + 2) * U + 3 > M::Vector::REGISTERS;
    // SAFETY: the caller promises the features, a granule at `from + at`, and a table for each multiplied output.
    unsafe {
        let mut input = load(from, at);
        if ONES {
            add(&mut sums[0], input);
        }
        for part in 0..M::PARTS {
            if part > 0 && crowded {
                input = load(M::Vector::disguise(from), at);
            }
            let parts = split::<M, U>(input, part);
            each_output!(j in R, {
                if j >= first {
                    add_lookup::<M, U>(&mut sums[j], parts, tables.add((j - first) * M::TABLE_LEN), part);
                }
            });
        }
        *tables = tables.add((R - first) * M::TABLE_LEN);
    }
}

/// Does with a sum what its target says. What is tested is ORed into `tested`.
#[inline(always)]
unsafe fn dispose<V: Vector, const U: usize>(sum: [V; U], target: &Target, at: usize, tested: &mut V) {
    // SAFETY: the caller promises the features, and a target that suits its sink for a granule at `at`.
    unsafe {
        if target.sink == Sink::Stream {
            for u in 0..U {
                sum[u].stream(target.to.add(at + u * V::WIDTH));
            }
            return;
        }
        if target.sink != Sink::Test {
            store(sum, target.to, at);
        }
        if target.sink != Sink::Store {
            for u in 0..U {
                *tested = tested.or(sum[u]);
            }
        }
    }
}

/// Computes `R` outputs in one pass over the inputs. With `ONES`, the first is their plain sum.
#[inline(always)]
pub unsafe fn product<M: Multiplier, const R: usize, const U: usize, const ONES: bool, const COLD: bool>(
    args: &Args<'_>,
    len: usize,
) -> bool {
    let args = *args;
    // SAFETY: the promises at the top of this file. There are `R` targets, and each access is to one granule at
    // `at`, which ends at or before `len`.
    unsafe {
        let targets = &*args.targets.as_ptr().cast::<[Target; R]>();
        let any_init = targets.iter().any(|target| !target.init.is_null());
        let all_stored = targets.iter().all(|target| target.sink == Sink::Store);
        let mut nonzero = false;
        let mut at = 0;
        while at < len {
            let input = |index: usize| (input::<M::Vector, U, COLD>(&args, index, at), at);
            let mut sums = [[M::Vector::zero(); U]; R];
            let mut index = 0;
            if args.row_of_ones {
                let first = load(input(0).0, at);
                each_output!(j in R, { sums[j] = first });
                index = 1;
            }
            let mut tables = args.tables;
            while M::PAIRS && index + 1 < args.inputs.len() {
                add_input::<M, R, U, ONES>(&mut sums, input(index), &mut tables);
                add_input::<M, R, U, ONES>(&mut sums, input(index + 1), &mut tables);
                index += 2;
            }
            while index < args.inputs.len() {
                add_input::<M, R, U, ONES>(&mut sums, input(index), &mut tables);
                index += 1;
                if M::PAIRS {
                    break;
                }
            }
            if any_init {
                each_output!(j in R, {
                    if !targets[j].init.is_null() {
                        add(&mut sums[j], load(targets[j].init, at));
                    }
                });
            }
            if all_stored {
                each_output!(j in R, { store(sums[j], targets[j].to, at) });
            } else {
                let mut tested = M::Vector::zero();
                each_output!(j in R, { dispose(sums[j], &targets[j], at, &mut tested) });
                nonzero |= !tested.is_zero();
            }
            at += U * M::Vector::WIDTH;
        }
        nonzero
    }
}

/// Adds a multiple of the sum of one or two inputs to each target, in place. With `row_of_ones`, the first multiple
/// is 1; every target has a table all the same.
#[inline(always)]
pub unsafe fn delta<M: Multiplier, const U: usize>(args: &Args<'_>, len: usize) -> bool {
    let args = *args;
    let first = args.row_of_ones as usize;
    let mut at = 0;
    while at < len {
        // SAFETY: the promises at the top of this file; each access is to one granule that ends at or before `len`.
        unsafe {
            let mut change = load::<M::Vector, U>(*args.inputs.get_unchecked(0), at);
            if args.inputs.len() > 1 {
                add(&mut change, load(args.inputs[1], at));
            }
            if args.row_of_ones {
                let target = args.targets.get_unchecked(0);
                let mut sum = load(target.to, at);
                add(&mut sum, change);
                store(sum, target.to, at);
            }
            let parts = [split::<M, U>(change, 0), split::<M, U>(change, M::PARTS - 1)];
            for j in first..args.targets.len() {
                let to = args.targets[j].to;
                let mut sum = load(to, at);
                for part in 0..M::PARTS {
                    add_lookup::<M, U>(&mut sum, parts[part], args.tables.add(j * M::TABLE_LEN), part);
                }
                store(sum, to, at);
            }
        }
        at += U * M::Vector::WIDTH;
    }
    false
}

/// Compiles the loops for one instruction set. `products` pairs each number of outputs, from 1 up, with the vectors
/// in its granule; `delta` gives the vectors in that loop's granule.
macro_rules! isa {
    (
        $(#[$features:meta])? $multiplier:ty, name: $name:expr, supported: $supported:expr, tables: $tables:expr,
        products: [$($outputs:literal: $unroll:literal),*], delta: $delta:literal, fence: $fence:expr
    ) => {{
        use $crate::kernel::loops::{self, Args, Loop};
        use $crate::kernel::vector::{Multiplier, Vector};

        $(#[$features])?
        unsafe fn product<const R: usize, const U: usize, const ONES: bool, const COLD: bool>(args: &Args<'_>, len: usize) -> bool {
            // SAFETY: the caller's promises are those of the generic loop.
            unsafe { loops::product::<$multiplier, R, U, ONES, COLD>(args, len) }
        }

        $(#[$features])?
        unsafe fn delta(args: &Args<'_>, len: usize) -> bool {
            // SAFETY: the caller's promises are those of the generic loop.
            unsafe { loops::delta::<$multiplier, $delta>(args, len) }
        }

        const fn entry(unroll: usize, run: unsafe fn(&Args<'_>, usize) -> bool) -> Loop {
            let granule = unroll * <$multiplier as Multiplier>::Vector::WIDTH;
            assert!(granule.is_power_of_two() && granule <= loops::MAX_GRANULE);
            Loop { granule, run }
        }

        assert!($tables.len() == 256 * <$multiplier>::TABLE_LEN);
        $crate::kernel::Isa {
            name: $name,
            supported: $supported,
            tables: &$tables,
            products: &[$([
                [
                    entry($unroll, product::<$outputs, $unroll, false, false>),
                    entry($unroll, product::<$outputs, $unroll, false, true>),
                ],
                [
                    entry($unroll, product::<$outputs, $unroll, true, false>),
                    entry($unroll, product::<$outputs, $unroll, true, true>),
                ],
            ]),*],
            delta: entry($delta, delta),
            fence: $fence,
        }
    }};
}
pub(super) use isa;

/// Writes `#[inline(always)] unsafe fn` methods whose bodies are one intrinsic or so.
macro_rules! methods {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, reason = "which intrinsics are safe differs between targets")]
        unsafe fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: the traits' callers promise the CPU features and valid pointers, and the intrinsics need no more.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;
