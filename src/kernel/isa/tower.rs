//! The lane field of the kernels that shuffle nibbles: GF(2^8) as a tower, GF(16)².
//!
//! A byte is a₁·y + a₀, with the nibbles in GF(16) under 0x13, and y² = y + λ. Nibbles multiply through tables of
//! logarithms, which fit a shuffle. With s = a₀ + a₁ and t = b₀ + b₁, as in Karatsuba's method:
//!
//! ```text
//! a·b = (s·t + a₀·b₀)·y + (a₀·b₀ + λ·a₁·b₁)          1/a = (a₁·y + s) / (a₀·s + λ·a₁²)
//! ```

use super::tables::{Isomorphism, NIBBLE_LEN};
use super::vector::{Lanes, Multiplier, Vector};

const ISOMORPHISM: Isomorphism = Isomorphism::new([0x01, 0x21, 0x47, 0x2b, 0x3d, 0xc8, 0x4f, 0x13]);
pub static ENTER: [u8; NIBBLE_LEN] = ISOMORPHISM.enter.nibbles();
pub static SCALE: [u8; 256 * NIBBLE_LEN] = ISOMORPHISM.scale.nibbles();
pub static LEAVE: [u8; 256 * NIBBLE_LEN] = ISOMORPHISM.leave.nibbles();

const ORDER: usize = 15;
const LOG_LAMBDA: usize = 3;
/// Stands for the logarithm of zero. Any sum with it, also less `ORDER`, has its top bit set, and shuffles to zero.
const LOG_ZERO: u8 = 0xe0;

/// Tables over a nibble, or over a logarithm e.
struct Tables {
    log: [u8; 16],
    log_of_inverse: [u8; 16],
    lambda_times_square: [u8; 16],
    /// 2ᵉ in the low nibble, in the high one, and in both.
    low: [u8; 16],
    high: [u8; 16],
    both: [u8; 16],
    /// λ·2ᵉ in the low nibble.
    lambda_low: [u8; 16],
}

static TABLES: Tables = {
    let (mut low, mut e) = ([1; 16], 1);
    while e < ORDER {
        low[e] = (low[e - 1] << 1) ^ ((low[e - 1] >> 3) * 0x13);
        e += 1;
    }
    let (log, zeros) = ([LOG_ZERO; 16], [0; 16]);
    let mut tables = Tables {
        log,
        log_of_inverse: log,
        lambda_times_square: zeros,
        low,
        high: zeros,
        both: zeros,
        lambda_low: zeros,
    };
    e = 0;
    while e < ORDER {
        tables.log[low[e] as usize] = e as u8;
        tables.log_of_inverse[low[e] as usize] = ((ORDER - e) % ORDER) as u8;
        tables.lambda_times_square[low[e] as usize] = low[(2 * e + LOG_LAMBDA) % ORDER];
        tables.high[e] = low[e] << 4;
        tables.both[e] = low[e] * 0x11;
        tables.lambda_low[e] = low[(e + LOG_LAMBDA) % ORDER];
        e += 1;
    }
    tables
};

/// # Safety
/// The CPU has `M`, which shuffles nibbles.
#[cfg_attr(optimized, inline(always))]
unsafe fn shuffle<M: Multiplier>(table: &[u8; 16], indices: M::Vector) -> M::Vector {
    // SAFETY: the factor of a shuffle's first digit is the first 16 bytes of its table.
    unsafe { M::lookup(indices, M::factor(table.as_ptr(), 0)) }
}

/// The entry of `table` for the product of two nibbles, given their logarithms.
///
/// # Safety
/// The CPU has `M`, which shuffles nibbles.
#[cfg_attr(optimized, inline(always))]
unsafe fn power<M: Multiplier>(table: &[u8; 16], log_a: M::Vector, log_b: M::Vector) -> M::Vector {
    // SAFETY: the CPU has `M`.
    unsafe {
        let sum = log_a.plus(log_b);
        shuffle::<M>(table, sum.least(sum.minus(M::Vector::splat(ORDER as u8))))
    }
}

/// The logarithms of a₀, a₁ and a₀ + a₁.
///
/// # Safety
/// The CPU has `M`, which shuffles nibbles.
#[cfg_attr(optimized, inline(always))]
unsafe fn logs<M: Multiplier>(a: M::Vector) -> [M::Vector; 3] {
    // SAFETY: the CPU has `M`.
    unsafe {
        let (low, high, log) = (M::digit(a, 0), M::digit(a, 1), &TABLES.log);
        [shuffle::<M>(log, low), shuffle::<M>(log, high), shuffle::<M>(log, low.xor(high))]
    }
}

/// # Safety
/// The CPU has `M`, which shuffles nibbles.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn product<M: Multiplier>(a: M::Vector, b: M::Vector) -> M::Vector {
    // SAFETY: the CPU has `M`.
    unsafe {
        let ([a0, a1, s], [b0, b1, t]) = (logs::<M>(a), logs::<M>(b));
        power::<M>(&TABLES.both, a0, b0).xor(power::<M>(&TABLES.high, s, t)).xor(power::<M>(&TABLES.lambda_low, a1, b1))
    }
}

/// # Safety
/// The CPU has `M`, which shuffles nibbles.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn inverse<M: Multiplier>(a: M::Vector) -> M::Vector {
    // SAFETY: the CPU has `M`.
    unsafe {
        let [a0, a1, s] = logs::<M>(a);
        let norm = power::<M>(&TABLES.low, a0, s).xor(shuffle::<M>(&TABLES.lambda_times_square, M::digit(a, 1)));
        let over_norm = shuffle::<M>(&TABLES.log_of_inverse, norm);
        power::<M>(&TABLES.high, a1, over_norm).xor(power::<M>(&TABLES.low, s, over_norm))
    }
}

/// Gives a multiplier that shuffles nibbles this lane field.
macro_rules! tower {
    ($multiplier:ty) => {
        impl $crate::kernel::isa::vector::LaneField for $multiplier {
            const ENTER: &'static [u8] = &$crate::kernel::isa::tower::ENTER;
            const SCALE: &'static [u8] = &$crate::kernel::isa::tower::SCALE;
            const LEAVE: &'static [u8] = &$crate::kernel::isa::tower::LEAVE;
            const UNROLLED: usize = 4;

            methods! {
                fn product(a: Self::Vector, b: Self::Vector) -> Self::Vector {
                    $crate::kernel::isa::tower::product::<Self>(a, b)
                }
                fn inverse(a: Self::Vector) -> Self::Vector { $crate::kernel::isa::tower::inverse::<Self>(a) }
            }
        }
    };
}
pub(super) use tower;
