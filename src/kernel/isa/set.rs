//! Compiles the loops for one instruction set.

use std::ffi::CStr;

use super::args::{Decoding, Loops, MAX_DELTAS};
use super::fixed::{FixedDelta, FixedProduct};
use super::sign::{Blocks, SIGN_BLOCK};

pub struct Isa {
    pub name: &'static CStr,
    pub supported: fn() -> bool,
    /// The table of every coefficient, one after the other.
    pub tables: &'static [u8],
    /// The loops for 1, 2, … outputs: without a column of ones, and with one.
    pub products: &'static [[Loops; 2]],
    pub fixed_products: &'static [Fixed],
    /// The fixed deltas for 1, 2, … outputs.
    pub fixed_deltas: &'static [FixedDelta],
    pub linked: &'static [Linked],
    /// The delta loops for 1, 2, … outputs.
    pub deltas: [Loops; MAX_DELTAS],
    /// The functions of the same names in `decode.rs`, `scan.rs` and `sign.rs`, with their conditions.
    pub decode: unsafe fn(&Decoding<'_>),
    pub mark_nonzero: unsafe fn(*const u8, usize, usize, &mut [u64]),
    pub add_counting: unsafe fn(&mut [u8], &[u8]) -> u64,
    pub add_scattered: unsafe fn(&mut [u8], usize, &[u32], &[u8]) -> u64,
    pub is_multiple: unsafe fn(&[u8], u8, &[u8]) -> bool,
    pub add_scaled: unsafe fn(&mut [u8], u8, &[u8]) -> usize,
    pub sign: unsafe fn(&mut Blocks, &[[u8; SIGN_BLOCK]], usize),
    /// Orders streaming stores before all later stores.
    pub fence: fn(),
}

/// The fixed products of so many inputs.
pub struct Fixed {
    pub inputs: usize,
    /// For 1, 2, … outputs: without a row and a column of ones, and with both.
    pub products: &'static [[Option<FixedProduct>; 2]],
}

/// The loops that link so many products of `width` outputs each.
pub struct Linked {
    pub products: usize,
    pub width: usize,
    pub loops: Loops,
}

/// Makes an [`Isa`]. Each `hot / steady / cold` gives the vectors in the granules of three loops. `products` lists them
/// for 1, 2, … outputs, and `linked` for some numbers of products and of outputs in each. `fixed_products` gives
/// numbers of inputs, each with its outputs from 1 on, and `fixed_deltas` counts outputs likewise. `sign` gives the vectors
/// that a signature takes from each block at a time.
macro_rules! isa {
    (
        $(#[$features:meta])? $multiplier:ty, name: $name:expr, supported: $supported:expr, tables: $tables:expr,
        products: [$($outputs:literal: $hot:literal / $steady:literal / $cold:literal),*],
        linked: [$(($count:literal, $width:literal): $linked_hot:literal / $linked_steady:literal / $linked_cold:literal),*],
        fixed_products: [$($fixed:literal: [$($fixed_outputs:literal),*]),*], fixed_deltas: [$($fixed_delta:literal),*],
        delta: $delta_hot:literal / $delta_steady:literal / $delta_cold:literal, sign: $sign:literal, fence: $fence:expr
    ) => {{
        use $crate::kernel::isa::args::{Args, Decoding, Loop, Loops, MAX_COLD_GRANULE, MAX_GRANULE, Run};
        use $crate::kernel::isa::{decode, fixed, loops, scan, sign};
        use $crate::kernel::isa::vector::{Multiplier, Vector};

        $(#[$features])?
        unsafe fn product<const R: usize, const U: usize, const ONES: usize, const COLD: bool>(
            args: &Args<'_>, at: usize, end: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::product::<$multiplier, R, U, ONES, COLD>(args, at, end) }
        }

        #[allow(dead_code, reason = "some instruction sets link nothing")]
        $(#[$features])?
        unsafe fn linked<const G: usize, const R: usize, const W: usize, const L: usize, const U: usize, const COLD: bool>(
            args: &Args<'_>, at: usize, end: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::linked::<$multiplier, G, R, W, L, U, COLD>(args, at, end) }
        }

        $(#[$features])?
        unsafe fn delta<const R: usize, const U: usize>(args: &Args<'_>, at: usize, end: usize) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::delta::<$multiplier, R, U>(args, &$tables, at, end) }
        }

        #[allow(dead_code, reason = "some instruction sets have no fixed calls")]
        $(#[$features])?
        unsafe fn fixed_product<const K: usize, const R: usize, const ONES: usize>(
            tables: *const u8, picks: &[u16; fixed::MAX_FIXED], from: *const *mut u8, to: *const *mut u8, len: usize,
            lead: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `FixedProduct`, with valid arguments.
            unsafe { fixed::product::<$multiplier, K, R, ONES>(tables, picks, [from, to], len, lead) }
        }

        #[allow(dead_code, reason = "some instruction sets have no fixed calls")]
        $(#[$features])?
        unsafe fn fixed_delta<const R: usize>(
            first: *const u8, second: *const u8, factors: *const u8, picks: *const u16, to: *const *mut u8, len: usize,
            lead: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `FixedDelta`, with valid arguments.
            unsafe { fixed::delta::<$multiplier, R>(&$tables, [first, second], (factors, picks), to, len, lead) }
        }

        $(#[$features])?
        unsafe fn decode(job: &Decoding<'_>) {
            // SAFETY: this function has the CPU features, and is given only valid jobs.
            unsafe { decode::decode::<$multiplier>(job) }
        }

        $(#[$features])?
        unsafe fn mark_nonzero(first: *const u8, stride: usize, count: usize, bits: &mut [u64]) {
            // SAFETY: this function has the CPU features, and is given only readable rows.
            unsafe { scan::mark_nonzero::<<$multiplier as Multiplier>::Vector>(first, stride, count, bits) }
        }

        $(#[$features])?
        unsafe fn add_counting(bytes: &mut [u8], change: &[u8]) -> u64 {
            // SAFETY: this function has the CPU features.
            unsafe { scan::add_counting::<<$multiplier as Multiplier>::Vector>(bytes, change) }
        }

        $(#[$features])?
        unsafe fn add_scattered(bytes: &mut [u8], first: usize, columns: &[u32], change: &[u8]) -> u64 {
            // SAFETY: this function has the CPU features.
            unsafe { scan::add_scattered::<<$multiplier as Multiplier>::Vector>(bytes, first, columns, change) }
        }

        $(#[$features])?
        unsafe fn is_multiple(product: &[u8], factor: u8, row: &[u8]) -> bool {
            // SAFETY: this function has the CPU features, and these are the multiplier's tables.
            unsafe { scan::is_multiple::<$multiplier>(product, factor, row, &$tables) }
        }

        $(#[$features])?
        unsafe fn add_scaled(sum: &mut [u8], factor: u8, row: &[u8]) -> usize {
            // SAFETY: this function has the CPU features, and these are the multiplier's tables.
            unsafe { scan::add_scaled::<$multiplier>(sum, factor, row, &$tables) }
        }

        $(#[$features])?
        unsafe fn sign(signature: &mut sign::Blocks, input: &[[u8; sign::SIGN_BLOCK]], distance: usize) {
            // SAFETY: this function has the CPU features, and these are the multiplier's tables.
            unsafe { sign::sign::<$multiplier, $sign>(signature, input, distance, &$tables) }
        }

        const fn of(vectors: usize, run: Run) -> Loop {
            Loop { granule: vectors * <$multiplier as Multiplier>::Vector::WIDTH, run }
        }

        const fn builds(hot: Loop, steady: Loop, cold: Loop) -> Loops {
            assert!(hot.granule.is_power_of_two() && hot.granule <= MAX_GRANULE);
            assert!(hot.granule.is_multiple_of(steady.granule) && hot.granule.is_multiple_of(cold.granule));
            assert!(cold.granule <= MAX_COLD_GRANULE);
            Loops { hot, steady, cold }
        }

        const fn deltas<const R: usize>() -> Loops {
            builds(
                of($delta_hot, delta::<R, $delta_hot>),
                of($delta_steady, delta::<R, $delta_steady>),
                of($delta_cold, delta::<R, $delta_cold>),
            )
        }

        const fn products<const R: usize, const HOT: usize, const STEADY: usize, const COLD: usize, const ONES: usize>() -> Loops {
            builds(
                of(HOT, product::<R, HOT, ONES, false>),
                of(STEADY, product::<R, STEADY, ONES, false>),
                of(COLD, product::<R, COLD, ONES, true>),
            )
        }

        #[allow(dead_code, reason = "some instruction sets have no fixed calls")]
        const fn fixed<const K: usize, const R: usize, const ONES: usize>() -> Option<fixed::FixedProduct> {
            if fixed::fits::<$multiplier>(K, R, ONES) { Some(fixed_product::<K, R, ONES>) } else { None }
        }

        #[allow(dead_code, reason = "some instruction sets link nothing")]
        const fn linked_builds<
            const G: usize, const R: usize, const W: usize, const L: usize,
            const HOT: usize, const STEADY: usize, const COLD: usize,
        >() -> Loops {
            builds(
                of(HOT, linked::<G, R, W, L, HOT, false>),
                of(STEADY, linked::<G, R, W, L, STEADY, false>),
                of(COLD, linked::<G, R, W, L, COLD, true>),
            )
        }

        assert!($tables.len() == 256 * <$multiplier>::TABLE_LEN);
        $crate::kernel::isa::set::Isa {
            name: $name,
            supported: $supported,
            tables: &$tables,
            products: &[$([
                products::<$outputs, $hot, $steady, $cold, 0>(),
                products::<$outputs, $hot, $steady, $cold, 1>(),
            ]),*],
            fixed_products: &[$($crate::kernel::isa::set::Fixed {
                inputs: $fixed,
                products: &[$([fixed::<$fixed, $fixed_outputs, 0>(), fixed::<$fixed, $fixed_outputs, 1>()]),*],
            }),*],
            fixed_deltas: &[$(fixed_delta::<$fixed_delta>),*],
            linked: &[$($crate::kernel::isa::set::Linked {
                products: $count,
                width: $width,
                loops: linked_builds::<
                    $count, $width, { $width + $count - 1 }, { $width + 1 }, $linked_hot, $linked_steady, $linked_cold,
                >(),
            }),*],
            deltas: [deltas::<1>(), deltas::<2>(), deltas::<3>(), deltas::<4>()],
            decode,
            mark_nonzero,
            add_counting,
            add_scattered,
            is_multiple,
            add_scaled,
            sign,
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
            // SAFETY: each method of the traits requires the CPU features and valid pointers, and the intrinsics need no more.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;
