//! What an instruction set must offer for the loops to run on it.
//!
//! Every method needs the CPU features of its implementation, and valid pointers where it takes any.

/// A register of bytes.
pub trait Vector: Copy {
    const WIDTH: usize;
    const REGISTERS: usize = 32;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn is_zero(self) -> bool;

    /// Stores past the caches. `to` is aligned to `WIDTH`.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's promises include those of `store`.
        unsafe { self.store(to) }
    }

    /// Asks for the line at any address, valid or not, to be brought into the second-level cache.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    /// The same value, computed by now. With 16 registers the compiler must be kept from reordering the sums, or it
    /// spills them.
    #[inline(always)]
    unsafe fn pin(self) -> Self {
        self
    }

    /// The same address, but not to the compiler, which then loads from it again rather than hold a register.
    #[inline(always)]
    unsafe fn disguise(address: *const u8) -> *const u8 {
        address
    }
}

/// A way to multiply a vector by a constant: as the sum of one lookup for each of its parts.
pub trait Multiplier {
    type Vector: Vector;
    type Factor: Copy;
    /// 2 for the nibbles of a shuffle, 1 where bytes are multiplied whole.
    const PARTS: usize;
    /// The bytes in one constant's table.
    const TABLE_LEN: usize;
    /// Whether to take two inputs in each step, so that their products meet in one three-way XOR.
    const PAIRS: bool = false;

    unsafe fn part(vector: Self::Vector, part: usize) -> Self::Vector;
    unsafe fn factor(table: *const u8, part: usize) -> Self::Factor;
    unsafe fn lookup(part: Self::Vector, factor: Self::Factor) -> Self::Vector;
}
