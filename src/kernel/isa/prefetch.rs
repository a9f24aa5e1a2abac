//! Software prefetching, which every CPU of an architecture has.

use std::ops::Range;

use super::args::CACHE_LINE;

/// Asks for the line at `offset` from any address, valid or not, to be brought into the first-level cache.
#[inline(always)]
pub fn prefetch(address: *const u8, offset: usize) {
    #[cfg(all(x86_kernels, not(miri)))]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.wrapping_add(offset).cast());
    }
    #[cfg(all(neon_kernel, not(miri)))]
    // SAFETY: every AArch64 CPU has the instruction, and it never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}, {1}]", in(reg) address, in(reg) offset, options(readonly, nostack, preserves_flags));
    }
    let _ = (address, offset);
}

/// Prefetches the `columns` of all buffers, four cache lines of each at a time.
#[inline(always)]
pub fn lead_in<'a>(buffers: impl Iterator<Item = &'a *mut u8> + Clone, columns: Range<usize>) {
    let mut at = columns.start;
    while at < columns.end {
        for buffer in buffers.clone() {
            prefetch(*buffer, at);
            prefetch(*buffer, at.wrapping_add(CACHE_LINE));
            prefetch(*buffer, at.wrapping_add(2 * CACHE_LINE));
            prefetch(*buffer, at.wrapping_add(3 * CACHE_LINE));
        }
        at += 4 * CACHE_LINE;
    }
}
