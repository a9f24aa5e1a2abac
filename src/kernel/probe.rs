//! Guesses whether a call's inputs are cached, by timing one load.
//!
//! The loop that is fastest on cached shards is a third slower than the cold one on others, and a call's size does not
//! tell them apart. A wrong guess costs time and changes no byte.

use super::view::{Access, View};

impl View<'_> {
    /// Whether the middle of an input has to come from main memory, in a call that touches `bytes` in all.
    pub fn seems_uncached(&mut self, bytes: usize) -> bool {
        // An output that was streamed before would always seem so.
        let find = |wanted: Access| self.access().iter().position(|&access| access == wanted);
        let range = self.range();
        let Some(buffer) = find(Access::Read).or_else(|| find(Access::Write)).filter(|_| !range.is_empty()) else {
            return false;
        };
        let middle = range.start + range.len() / 2;
        self.seek(middle);
        // The counter runs at 2 to 4 GHz. With the timing itself, the last cache level takes about 100 ticks, and twice
        // that once the pages outnumber the TLB's entries.
        let most = if bytes < 2 << 20 { 180 } else { 320 };
        // SAFETY: the view lends this buffer, and has been sought to that byte.
        unsafe { ticks_to_load(self.origins()[buffer].wrapping_add(middle)) > most }
    }
}

/// # Safety
/// `byte` is readable.
#[cfg(target_arch = "x86_64")]
unsafe fn ticks_to_load(byte: *const u8) -> u64 {
    use std::arch::x86_64::{_mm_lfence, _rdtsc};

    // SAFETY: the caller's promise; every x86-64 CPU has these instructions.
    unsafe {
        _mm_lfence();
        let start = _rdtsc();
        byte.cast::<std::mem::MaybeUninit<u8>>().read_volatile();
        _mm_lfence();
        _rdtsc().wrapping_sub(start)
    }
}

/// Other architectures have no counter that is fine enough.
#[cfg(not(target_arch = "x86_64"))]
unsafe fn ticks_to_load(_byte: *const u8) -> u64 {
    0
}
