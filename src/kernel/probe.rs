//! Finds out whether a call's buffers are cached, by timing one load with the time-stamp counter.
//!
//! No loop is best both on cached buffers and on others, and a call's size does not tell them apart. Linux lets a thread
//! switch the counter off, and reading it then raises SIGSEGV. So whether it may be read is settled with the kernel.

use super::buffers::{Access, View};

/// Whether this thread can read the counter, and `HIEREC_PROBE` is not 0.
pub(super) fn is_allowed() -> bool {
    std::env::var_os("HIEREC_PROBE").is_none_or(|value| value != "0") && is_counter_on()
}

#[cfg(all(x86_kernels, target_os = "linux", not(miri)))]
fn is_counter_on() -> bool {
    use std::ffi::c_int;

    const PR_GET_TSC: c_int = 25;
    const PR_TSC_ENABLE: c_int = 1;
    unsafe extern "C" {
        fn prctl(option: c_int, ...) -> c_int;
    }
    let mut state: c_int = 0;
    // SAFETY: this option writes one `int` to its argument, and changes nothing else.
    unsafe { prctl(PR_GET_TSC, &raw mut state, 0_usize, 0_usize, 0_usize) == 0 && state == PR_TSC_ENABLE }
}

/// Other architectures have no counter that is fine enough.
#[cfg(not(all(x86_kernels, target_os = "linux", not(miri))))]
fn is_counter_on() -> bool {
    false
}

/// The ticks that it takes to load the middle of an input, or 0 if there is none. Only for a kernel that may probe.
pub(super) fn ticks_to_reach(mut view: View<'_>) -> u64 {
    // An output that was streamed before would always seem uncached. The first input often follows the last call's
    // buffers in memory, and has been prefetched with them.
    let find = |wanted: Access| view.access().iter().rposition(|&access| access == wanted);
    let range = view.range();
    let Some(buffer) = find(Access::Read).or_else(|| find(Access::Write)).filter(|_| !range.is_empty()) else {
        return 0;
    };
    let middle = range.start + range.len() / 2;
    view.seek(middle);
    // SAFETY: the view lends this buffer, and has been sought to that byte.
    unsafe { ticks_to_load(view.origins()[buffer].wrapping_add(middle)) }
}

/// # Safety
/// `byte` is readable.
#[cfg(x86_kernels)]
unsafe fn ticks_to_load(byte: *const u8) -> u64 {
    use std::arch::x86_64::{_mm_lfence, _rdtsc};

    // SAFETY: the byte is readable, and every x86-64 CPU has these instructions.
    unsafe {
        _mm_lfence();
        let start = _rdtsc();
        byte.cast::<std::mem::MaybeUninit<u8>>().read_volatile();
        _mm_lfence();
        _rdtsc().wrapping_sub(start)
    }
}

/// # Safety
/// There is no condition.
#[cfg(not(x86_kernels))]
unsafe fn ticks_to_load(_byte: *const u8) -> u64 {
    0
}
