//! What an instruction set must offer for the loops to run on it.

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
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the CPU has the register, and the bytes are writable.
        unsafe { self.store(to) }
    }

    /// Asks for the line at any address, valid or not, to be brought into the second-level cache.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    /// The same value, computed by now. With 16 registers the compiler must be kept from reordering the sums, or it
    /// spills them.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn pin(self) -> Self {
        self
    }

    /// The same address, but not to the compiler, which then loads from it again rather than hold a register.
    ///
    /// # Safety
    /// The CPU has this register.
    #[inline(always)]
    unsafe fn opaque(address: *const u8) -> *const u8 {
        address
    }
}

/// A way to multiply a vector by a constant: as the sum of one lookup for each digit of its bytes.
pub trait Multiplier {
    type Vector: Vector;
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

    /// What multiplies that digit by the table's constant.
    ///
    /// # Safety
    /// The CPU has this multiplier's instructions, `TABLE_LEN` bytes at `table` are readable, and `digit < DIGITS`.
    unsafe fn factor(table: *const u8, digit: usize) -> Self::Factor;

    /// # Safety
    /// The CPU has this multiplier's instructions.
    unsafe fn lookup(digits: Self::Vector, factor: Self::Factor) -> Self::Vector;
}
