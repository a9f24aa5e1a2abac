//! The portable kernel: eight table lookups in a word.

use super::set::{Isa, isa, methods};
#[cfg(test)]
use super::shadow;
use super::tables::IDENTITY;
use super::vector::{LaneField, Lanes, Multiplier, Vector};
use crate::field::{PRODUCTS, div};

impl Vector for u64 {
    const WIDTH: usize = 8;

    methods! {
        fn zero() -> Self { 0 }
        fn load(from: *const u8) -> Self {
            #[cfg(test)]
            shadow::touch(from);
            from.cast::<u64>().read_unaligned()
        }
        fn store(self, to: *mut u8) {
            #[cfg(test)]
            shadow::touch(to);
            to.cast::<u64>().write_unaligned(self)
        }
        fn store_streaming(self, to: *mut u8) {
            self.store(to);
            #[cfg(test)]
            shadow::store_streaming(to);
        }
        fn xor(self, other: Self) -> Self { self ^ other }
        fn or(self, other: Self) -> Self { self | other }
        fn is_zero(self) -> bool { self == 0 }
    }
}

#[inline(always)]
fn each_lane(a: u64, b: u64, operation: impl Fn(u8, u8) -> u8) -> u64 {
    let (a, b) = (a.to_ne_bytes(), b.to_ne_bytes());
    u64::from_ne_bytes(std::array::from_fn(|lane| operation(a[lane], b[lane])))
}

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

impl Lanes for u64 {
    methods! {
        fn splat(byte: u8) -> Self { u64::from(byte) * LOW_BITS }
        fn and(self, other: Self) -> Self { self & other }
        fn plus(self, other: Self) -> Self { each_lane(self, other, u8::wrapping_add) }
        fn minus(self, other: Self) -> Self { each_lane(self, other, u8::wrapping_sub) }
        fn least(self, other: Self) -> Self { each_lane(self, other, u8::min) }
        fn equals(self, other: Self) -> Self { each_lane(self, other, |a, b| if a == b { 0xff } else { 0 }) }
        // The multiplication moves the low bit of lane i to bit 56 + i.
        fn bits(self) -> u64 { (self.to_le() & LOW_BITS).wrapping_mul(0x0102_0408_1020_4080) >> 56 }
    }
}

static CONSTANTS: [u8; 256] = IDENTITY;

struct Lookup<const PAIRS: bool>;

impl<const PAIRS: bool> Multiplier for Lookup<PAIRS> {
    type Vector = u64;
    type Factor = &'static [u8; 256];
    const DIGITS: usize = 1;
    const TABLE_LEN: usize = 1;
    const PAIRS: bool = PAIRS;

    methods! {
        fn digit(vector: u64, _digit: usize) -> u64 { vector }
        fn factor(table: *const u8, _digit: usize) -> Self::Factor { &PRODUCTS[*table as usize] }
        fn lookup(digits: u64, factor: Self::Factor) -> u64 {
            (0..64).step_by(8).fold(0, |word, shift| word | u64::from(factor[(digits >> shift) as u8 as usize]) << shift)
        }
    }
}

impl<const PAIRS: bool> LaneField for Lookup<PAIRS> {
    const ENTER: &'static [u8] = &[1];
    const SCALE: &'static [u8] = &CONSTANTS;
    const LEAVE: &'static [u8] = &CONSTANTS;
    const UNROLLED: usize = 0;

    methods! {
        fn product(a: u64, b: u64) -> u64 { each_lane(a, b, |a, b| PRODUCTS[a as usize][b as usize]) }
        fn inverse(a: u64) -> u64 { each_lane(a, a, |a, _| if a == 0 { 0 } else { div(1, a) }) }
    }
}

pub(super) static SCALAR: Isa = isa! {
    Lookup<false>, name: c"scalar", supported: || true, tables: CONSTANTS,
    products: [1: 1 / 1 / 1, 2: 1 / 1 / 1, 3: 1 / 1 / 1, 4: 1 / 1 / 1],
    linked: [], fixed_products: [], fixed_deltas: [], delta: 1 / 1 / 1, sign: 2, fence: || {
        #[cfg(test)]
        shadow::fence();
    }
};

/// Takes inputs in pairs, as only AVX-512 with GFNI does otherwise, so that any CPU tests those paths of the loops.
#[cfg(test)]
pub(super) static PAIRED: Isa = isa! {
    Lookup<true>, name: c"scalar", supported: || true, tables: CONSTANTS,
    products: [1: 2 / 1 / 1, 2: 2 / 1 / 1, 3: 1 / 1 / 1],
    linked: [(2, 2): 1 / 1 / 1, (3, 2): 1 / 1 / 1],
    fixed_products: [2: [1, 2], 5: [1, 2]], fixed_deltas: [1, 2],
    delta: 1 / 1 / 1, sign: 2, fence: shadow::fence
};
