//! What an instruction set must offer for the loops to run on it.

/// The same address, but not to the compiler, which then loads from it again rather than hold a register.
#[inline(always)]
#[allow(unused_mut, clippy::pointers_in_nomem_asm_block, reason = "the pointer is only passed through")]
pub fn opaque(mut address: *const u8) -> *const u8 {
    #[cfg(all(any(x86_kernels, neon_kernel), not(miri)))]
    // SAFETY: the assembly is a comment.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) address, options(nomem, nostack, preserves_flags));
    }
    address
}

/// A register of bytes.
pub trait Vector: Copy {
    const WIDTH: usize;
    const REGISTERS: usize = 32;

    /// # Safety
    /// The CPU has this register.
    unsafe fn zero() -> Self;

    /// # Safety
    /// The CPU has this register, and `WIDTH` bytes at `from` are readable.
    unsafe fn load(from: *const u8) -> Self;

    /// # Safety
    /// The CPU has this register, and `WIDTH` bytes at `to` are writable.
    unsafe fn store(self, to: *mut u8);

    /// # Safety
    /// The CPU has this register.
    unsafe fn xor(self, other: Self) -> Self;

    /// # Safety
    /// The CPU has this register.
    unsafe fn or(self, other: Self) -> Self;

    /// # Safety
    /// The CPU has this register.
    unsafe fn is_zero(self) -> bool;

    /// Stores past the caches.
    ///
    /// # Safety
    /// The CPU has this register, and `WIDTH` bytes at `to` are writable and aligned to `WIDTH`. The set's fence runs
    /// before they are accessed again.
    #[inline(always)]
    unsafe fn store_streaming(self, to: *mut u8) {
        // SAFETY: the CPU has the register, and the bytes are writable.
        unsafe { self.store(to) }
    }

    /// The same value, computed by now. Where the sums fill the registers, the compiler must be kept from reordering them,
    /// or it spills some.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn pin(self) -> Self {
        self
    }
}

/// Arithmetic on each byte of a register, a *lane*, by itself. A *mask* has all ones or all zeros in each lane.
pub trait Lanes: Vector {
    /// # Safety
    /// The CPU has this register.
    unsafe fn splat(byte: u8) -> Self;

    /// # Safety
    /// The CPU has this register.
    unsafe fn and(self, other: Self) -> Self;

    /// The wrapping sum, as integers.
    ///
    /// # Safety
    /// The CPU has this register.
    unsafe fn plus(self, other: Self) -> Self;

    /// The wrapping difference, as integers.
    ///
    /// # Safety
    /// The CPU has this register.
    unsafe fn minus(self, other: Self) -> Self;

    /// The lesser, as unsigned integers.
    ///
    /// # Safety
    /// The CPU has this register.
    unsafe fn least(self, other: Self) -> Self;

    /// The mask of the lanes that are equal.
    ///
    /// # Safety
    /// The CPU has this register.
    unsafe fn equals(self, other: Self) -> Self;

    /// A mask as bits, with lane 0 lowest.
    ///
    /// # Safety
    /// The CPU has this register.
    unsafe fn bits(self) -> u64;

    /// `then` in the lanes of this mask, and `otherwise` in the rest.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn select(self, then: Self, otherwise: Self) -> Self {
        // SAFETY: the CPU has the register.
        unsafe { otherwise.xor(self.and(then.xor(otherwise))) }
    }

    /// The mask of the lanes that are no greater, as unsigned integers.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn at_most(self, other: Self) -> Self {
        // SAFETY: the CPU has the register.
        unsafe { self.least(other).equals(self) }
    }

    /// The bits of the lanes that are not zero.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn nonzero_bits(self) -> u64 {
        // SAFETY: the CPU has the register.
        unsafe { self.equals(Self::zero()).bits() ^ (u64::MAX >> (64 - Self::WIDTH)) }
    }
}

/// A way to multiply a vector by a constant: as the sum of one lookup for each digit of its bytes.
pub trait Multiplier {
    type Vector: Lanes;
    type Factor: Copy;
    /// 2 for the nibbles of a shuffle, 1 where bytes are multiplied whole.
    const DIGITS: usize;
    /// The bytes in one constant's table.
    const TABLE_LEN: usize;
    /// Whether to take two inputs in each step, so that their products meet in one three-way XOR.
    const PAIRS: bool = false;

    /// One digit of every byte.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions.
    unsafe fn digit(vector: Self::Vector, digit: usize) -> Self::Vector;

    /// As `digit`, for a granule that is loaded for this alone because no register is to spare. So no constant stays in one.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions.
    #[inline(always)]
    unsafe fn digits_in_a_crowd<const U: usize>(mut vectors: [Self::Vector; U], digit: usize) -> [Self::Vector; U] {
        for vector in &mut vectors {
            // SAFETY: the CPU has the instructions.
            *vector = unsafe { Self::digit(*vector, digit) };
        }
        vectors
    }

    /// What multiplies that digit by the table's constant.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions, `TABLE_LEN` bytes at `table` are readable, and `digit < DIGITS`.
    unsafe fn factor(table: *const u8, digit: usize) -> Self::Factor;

    /// # Safety
    /// The CPU has this multiplier's instructions.
    unsafe fn lookup(digits: Self::Vector, factor: Self::Factor) -> Self::Vector;

    /// Applies table `index` of `tables` to every byte.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions, and there is such a table.
    #[inline(always)]
    unsafe fn apply(vector: Self::Vector, tables: &[u8], index: u8) -> Self::Vector {
        // SAFETY: the CPU has the instructions, and the table lies within `tables`.
        unsafe {
            let table = tables.as_ptr().add(index as usize * Self::TABLE_LEN);
            let mut sum = Self::lookup(Self::digit(vector, 0), Self::factor(table, 0));
            for digit in 1..Self::DIGITS {
                sum = sum.xor(Self::lookup(Self::digit(vector, digit), Self::factor(table, digit)));
            }
            sum
        }
    }
}

/// A way to multiply two vectors. It works in a *lane field*: a copy of GF(2^8) whose bytes suit the instructions. The
/// isomorphism φ into it is linear over GF(2) and keeps 0 and 1, so it folds into the tables of constants.
pub trait LaneField: Multiplier {
    /// One table, for x ↦ φ(x).
    const ENTER: &'static [u8];
    /// For each c, the table for φ(x) ↦ φ(c·x).
    const SCALE: &'static [u8];
    /// For each c, the table for φ(x) ↦ c·x.
    const LEAVE: &'static [u8];
    /// The most power sums for which the decoder is unrolled. Where a product takes many instructions, that gains little.
    const UNROLLED: usize;

    /// # Safety
    /// The CPU has this multiplier's instructions.
    unsafe fn product(a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// The inverse, and 0 for 0.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions.
    unsafe fn inverse(a: Self::Vector) -> Self::Vector;
}
