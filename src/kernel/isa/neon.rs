//! The AArch64 kernel: TBL on nibbles.
//!
//! It leaves EOR3 alone. On Neoverse V1 and V2 that has one pipe, which TBL needs too, and two plain EORs are faster.

use std::arch::aarch64::*;
use std::arch::asm;

use super::set::{Isa, isa, methods};
use super::tables::{NIBBLE_LEN, NIBBLES};
use super::tower::tower;
use super::vector::{Lanes, Multiplier, Vector};

impl Vector for uint8x16_t {
    const WIDTH: usize = 16;

    methods! {
        fn zero() -> Self { vdupq_n_u8(0) }
        fn load(from: *const u8) -> Self { vld1q_u8(from) }
        fn store(self, to: *mut u8) { vst1q_u8(to, self) }
        fn xor(self, other: Self) -> Self { veorq_u8(self, other) }
        fn or(self, other: Self) -> Self { vorrq_u8(self, other) }
        fn is_zero(self) -> bool { vmaxvq_u32(vreinterpretq_u32_u8(self)) == 0 }
        fn pin(self) -> Self {
            let mut vector = self;
            asm!("/* {0:v} */", inout(vreg) vector, options(nomem, nostack, preserves_flags));
            vector
        }
    }
}

impl Lanes for uint8x16_t {
    methods! {
        fn splat(byte: u8) -> Self { vdupq_n_u8(byte) }
        fn and(self, other: Self) -> Self { vandq_u8(self, other) }
        fn plus(self, other: Self) -> Self { vaddq_u8(self, other) }
        fn minus(self, other: Self) -> Self { vsubq_u8(self, other) }
        fn least(self, other: Self) -> Self { vminq_u8(self, other) }
        fn equals(self, other: Self) -> Self { vceqq_u8(self, other) }
        fn select(self, then: Self, otherwise: Self) -> Self { vbslq_u8(self, then, otherwise) }
        fn bits(self) -> u64 {
            let bits = vandq_u8(self, vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)));
            u64::from(vaddv_u8(vget_low_u8(bits))) | u64::from(vaddv_u8(vget_high_u8(bits))) << 8
        }
    }
}

struct Tbl;

tower!(Tbl);

impl Multiplier for Tbl {
    type Vector = uint8x16_t;
    type Factor = uint8x16_t;
    const DIGITS: usize = 2;
    const TABLE_LEN: usize = NIBBLE_LEN;

    methods! {
        fn digit(vector: uint8x16_t, digit: usize) -> uint8x16_t {
            if digit == 0 { vandq_u8(vector, vdupq_n_u8(0x0f)) } else { vshrq_n_u8::<4>(vector) }
        }
        fn factor(table: *const u8, digit: usize) -> uint8x16_t { vld1q_u8(table.add(16 * digit)) }
        fn lookup(digits: uint8x16_t, factor: uint8x16_t) -> uint8x16_t { vqtbl1q_u8(factor, digits) }
    }
}

pub(super) static NEON: Isa = isa! {
    #[target_feature(enable = "neon")]
    Tbl, name: c"neon", supported: || std::arch::is_aarch64_feature_detected!("neon"), tables: NIBBLES,
    products: [1: 8 / 8 / 8, 2: 8 / 8 / 8, 3: 4 / 4 / 4, 4: 4 / 4 / 4, 5: 4 / 4 / 4, 6: 4 / 4 / 4],
    linked: [(2, 2): 4 / 4 / 4, (2, 3): 2 / 2 / 2, (2, 4): 2 / 2 / 2], fixed_products: [], fixed_deltas: [],
    delta: 4 / 4 / 4, sign: 4, fence: || ()
};
