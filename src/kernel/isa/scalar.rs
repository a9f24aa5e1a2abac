//! The portable kernel: eight table lookups in a word.

use super::set::{Isa, isa, methods};
use super::tables::CONSTANTS;
use super::vector::{Multiplier, Vector};
use crate::field::PRODUCTS;

impl Vector for u64 {
    const WIDTH: usize = 8;

    methods! {
        fn zero() -> Self { 0 }
        fn load(from: *const u8) -> Self { from.cast::<u64>().read_unaligned() }
        fn store(self, to: *mut u8) { to.cast::<u64>().write_unaligned(self) }
        fn xor(self, other: Self) -> Self { self ^ other }
        fn or(self, other: Self) -> Self { self | other }
        fn is_zero(self) -> bool { self == 0 }
    }
}

struct Lookup;

impl Multiplier for Lookup {
    type Vector = u64;
    type Factor = &'static [u8; 256];
    const DIGITS: usize = 1;
    const TABLE_LEN: usize = 1;

    methods! {
        fn digit(vector: u64, _digit: usize) -> u64 { vector }
        fn factor(table: *const u8, _digit: usize) -> Self::Factor { &PRODUCTS[*table as usize] }
        fn lookup(digits: u64, factor: Self::Factor) -> u64 {
            (0..64).step_by(8).fold(0, |word, shift| word | u64::from(factor[(digits >> shift) as u8 as usize]) << shift)
        }
    }
}

pub(super) static SCALAR: Isa = isa! {
    Lookup, name: c"scalar", supported: || true, tables: CONSTANTS,
    products: [1: 1 / 1, 2: 1 / 1, 3: 1 / 1, 4: 1 / 1], linked: [], delta: 1 / 1, fence: || ()
};
