//! Compiles the loops for one instruction set.

use std::ffi::CStr;

use super::args::{Decoding, Loops, MAX_DELTAS};

pub struct Isa {
    pub name: &'static CStr,
    pub supported: fn() -> bool,
    /// The table of every coefficient, one after the other.
    pub tables: &'static [u8],
    /// The loops for 1, 2, … outputs: without a column of ones, and with one.
    pub products: &'static [[Loops; 2]],
    pub linked: &'static [Linked],
    /// The delta loops for 1, 2, … targets.
    pub deltas: [Loops; MAX_DELTAS],
    /// The functions of the same names in `decode.rs` and `scan.rs`, with their conditions.
    pub decode: unsafe fn(&Decoding<'_>),
    pub mark_nonzero: unsafe fn(*const u8, usize, usize, &mut [u64]),
    pub add_counting: unsafe fn(&mut [u8], &[u8]) -> u64,
    pub add_scattered: unsafe fn(&mut [u8], usize, &[u32], &[u8]) -> u64,
    pub is_multiple: unsafe fn(&[u8], u8, &[u8]) -> bool,
    pub add_scaled: unsafe fn(&mut [u8], u8, &[u8]) -> usize,
    /// Orders streaming stores before all later stores.
    pub fence: fn(),
}

/// The loops that link so many products of `width` outputs each.
pub struct Linked {
    pub products: usize,
    pub width: usize,
    pub loops: Loops,
}

/// Makes an [`Isa`]. Each `hot / cold` gives the vectors in the granules of two loops. `products` lists them for 1, 2, …
/// outputs, and `linked` for some numbers of products and of outputs in each.
macro_rules! isa {
    (
        $(#[$features:meta])? $multiplier:ty, name: $name:expr, supported: $supported:expr, tables: $tables:expr,
        products: [$($outputs:literal: $hot:literal / $cold:literal),*],
        linked: [$(($count:literal, $width:literal): $linked_hot:literal / $linked_cold:literal),*],
        delta: $delta_hot:literal / $delta_cold:literal, fence: $fence:expr
    ) => {{
        use $crate::kernel::isa::args::{Args, Decoding, Loop, Loops, MAX_COLD_GRANULE, MAX_GRANULE, Run};
        use $crate::kernel::isa::{decode, loops, scan};
        use $crate::kernel::isa::vector::{Multiplier, Vector};

        $(#[$features])?
        unsafe fn product<const R: usize, const U: usize, const ONES: bool, const COLD: bool>(
            args: &Args<'_>, at: usize, end: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::product::<$multiplier, R, U, ONES, COLD>(args, at, end) }
        }

        #[allow(dead_code, reason = "some instruction sets link nothing")]
        $(#[$features])?
        unsafe fn linked<const G: usize, const R: usize, const W: usize, const U: usize, const COLD: bool>(
            args: &Args<'_>, at: usize, end: usize,
        ) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::linked::<$multiplier, G, R, W, U, COLD>(args, at, end) }
        }

        $(#[$features])?
        unsafe fn delta<const R: usize, const U: usize>(args: &Args<'_>, at: usize, end: usize) -> bool {
            // SAFETY: this function has the CPU features, and is called only as a `Run`, with valid arguments.
            unsafe { loops::delta::<$multiplier, R, U>(args, at, end) }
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

        /// Shuffles leave the load ports idle, so a cold loop serves as well when hot, and halves the code.
        #[allow(dead_code, reason = "some instruction sets link nothing")]
        const ONE_BUILD: bool = <$multiplier>::DIGITS > 1;

        const fn of(vectors: usize, run: Run) -> Loop {
            Loop { granule: vectors * <$multiplier as Multiplier>::Vector::WIDTH, run }
        }

        const fn pair(hot: Loop, cold: Loop) -> Loops {
            assert!(hot.granule.is_power_of_two() && hot.granule <= MAX_GRANULE);
            assert!(hot.granule.is_multiple_of(cold.granule) && cold.granule <= MAX_COLD_GRANULE);
            Loops { hot, cold }
        }

        const fn deltas<const R: usize>() -> Loops {
            pair(of($delta_hot, delta::<R, $delta_hot>), of($delta_cold, delta::<R, $delta_cold>))
        }

        assert!($tables.len() == 256 * <$multiplier>::TABLE_LEN);
        $crate::kernel::isa::set::Isa {
            name: $name,
            supported: $supported,
            tables: &$tables,
            products: &[$([
                pair(of($hot, product::<$outputs, $hot, false, false>), of($cold, product::<$outputs, $cold, false, true>)),
                pair(of($hot, product::<$outputs, $hot, true, false>), of($cold, product::<$outputs, $cold, true, true>)),
            ]),*],
            linked: &[$($crate::kernel::isa::set::Linked {
                products: $count,
                width: $width,
                loops: pair(
                    of($linked_hot, linked::<$count, $width, { $width + $count - 1 }, $linked_hot, ONE_BUILD>),
                    of($linked_cold, linked::<$count, $width, { $width + $count - 1 }, $linked_cold, true>),
                ),
            }),*],
            deltas: [deltas::<1>(), deltas::<2>(), deltas::<3>(), deltas::<4>()],
            decode,
            mark_nonzero,
            add_counting,
            add_scattered,
            is_multiple,
            add_scaled,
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
