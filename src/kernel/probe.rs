//! Guesses whether a call's inputs are cached, by timing one load.
//!
//! The loop that is fastest on cached shards is a third slower than the cold one on others, and a call's size does not
//! tell them apart. A wrong guess costs time and changes no byte.

use super::program::Program;
use super::slot::Slot;
use super::view::View;

impl Program {
    /// Whether the middle of the first input has to come from main memory.
    pub fn finds_inputs_cold(&self, view: &mut View<'_>) -> bool {
        let range = view.range();
        let (Some(&Slot::Buffer(buffer)), false) = (self.inputs.first(), range.is_empty()) else { return false };
        assert!(view.allows(&self.access));
        let middle = range.start + range.len() / 2;
        view.seek(middle);
        // SAFETY: the view allows the program to read this buffer, and has been sought to that byte.
        unsafe { is_slow(view.origins()[buffer as usize].wrapping_add(middle)) }
    }
}

/// # Safety
/// `byte` is readable.
#[cfg(target_arch = "x86_64")]
unsafe fn is_slow(byte: *const u8) -> bool {
    use std::arch::x86_64::{_mm_lfence, _rdtsc};

    /// The counter runs at 2 to 4 GHz. With the timing itself, the last cache level takes about 100 ticks,
    /// and main memory 250 or more.
    const MEMORY_TICKS: u64 = 180;
    // SAFETY: the caller's promise; every x86-64 CPU has these instructions.
    unsafe {
        _mm_lfence();
        let start = _rdtsc();
        byte.cast::<std::mem::MaybeUninit<u8>>().read_volatile();
        _mm_lfence();
        _rdtsc().wrapping_sub(start) > MEMORY_TICKS
    }
}

/// Other architectures have no counter that is fine enough.
#[cfg(not(target_arch = "x86_64"))]
unsafe fn is_slow(_byte: *const u8) -> bool {
    false
}
