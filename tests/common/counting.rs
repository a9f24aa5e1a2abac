//! An allocator that measures, and can cap, what the current thread allocates.
//!
//! A binary that includes this file runs on it.

#![allow(dead_code, reason = "each binary uses its own part")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// What a piece of work allocated. Bytes count from its start.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub allocations: usize,
    pub live: isize,
    pub peak: isize,
    cap: isize,
    /// A size, and how many more allocations above it are granted.
    ration: (usize, usize),
}

const NOTHING: Usage = Usage { allocations: 0, live: 0, peak: 0, cap: isize::MAX, ration: (usize::MAX, 0) };

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(NOTHING) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: all memory comes from the system allocator and returns to it, with the caller's layout.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut usage = USAGE.get();
        let live = usage.live.saturating_add_unsigned(layout.size());
        let large = usize::from(layout.size() > usage.ration.0);
        if live > usage.cap || large > usage.ration.1 {
            return std::ptr::null_mut();
        }
        usage.ration.1 -= large;
        USAGE.set(Usage { allocations: usage.allocations + 1, live, peak: usage.peak.max(live), ..usage });
        // SAFETY: our caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let usage = USAGE.get();
        USAGE.set(Usage { live: usage.live.saturating_sub_unsigned(layout.size()), ..usage });
        // SAFETY: our caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs `work`, and fails each allocation that would take it past `cap` bytes.
pub fn capped<T>(cap: isize, work: impl FnOnce() -> T) -> (T, Usage) {
    USAGE.set(Usage { cap, ..NOTHING });
    let result = work();
    (result, USAGE.replace(NOTHING))
}

/// Runs `work`, and fails all but the first `granted` allocations of more than `size` bytes.
pub fn rationed<T>(size: usize, granted: usize, work: impl FnOnce() -> T) -> T {
    USAGE.set(Usage { ration: (size, granted), ..NOTHING });
    let result = work();
    USAGE.set(NOTHING);
    result
}

pub fn measure<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    capped(isize::MAX, work)
}
