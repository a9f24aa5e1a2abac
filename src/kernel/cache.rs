//! How a call treats the caches. Every threshold for that is here, with its reason. No choice changes a byte.

use super::buffers::{Access, View};

/// A call that touches this many bytes would push its own first results out of the caches.
const STREAMING_BYTES: usize = 8 << 20;
/// From this many on, it costs about a hundredth of a call to find out whether they are cached.
const PROBING_BYTES: usize = 128 << 10;
/// This many lie in the shared cache at best, and in more than so many buffers the CPU does not prefetch them itself.
const DISTANT_BYTES: usize = 1 << 20;
const FOLLOWED_BUFFERS: usize = 24;

/// A product on working rows of this many bytes prefetches its next outputs, which have left the second-level cache.
pub(super) const DISTANT_ROWS: usize = 1 << 20;

/// The longest tile of a program with several passes: its inputs then stay cached from one pass to the next.
pub(super) const TILE: usize = 4096;
/// The tile of a change, which stays cached while several passes add it.
pub(super) const CHANGE_TILE: usize = 8192;
/// From these lengths on, it pays to reach a cache line's boundary first: with a short run, and with a short tile.
pub(super) const WORTH_ALIGNING: usize = 2048;
pub(super) const WORTH_A_TILE: usize = 8192;

/// How results are written. Either way they are visible to other threads and devices when the call returns.
///
/// ```
/// # use hierec::{BatchOptions, Stores};
/// // The parity goes straight to a device, so it need not stay in the caches.
/// let batch = BatchOptions::new().stores(Stores::Streaming);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stores {
    /// Streaming if the call touches 8 MiB or more, or 128 KiB that it finds uncached.
    #[default]
    Auto,
    /// Through the caches: best when the results are read again soon.
    Cached,
    /// Past the caches, with the inputs prefetched: best when the shards are not cached.
    Streaming,
}

/// The default is for buffers that are cached.
#[derive(Clone, Copy, Default)]
pub struct CachePolicy {
    /// The inputs are probably not cached: prefetch them.
    pub cold: bool,
    /// Write results past the caches where they are aligned.
    pub streaming: bool,
}

impl CachePolicy {
    /// For a call that touches `bytes` in all, and begins with `view`.
    #[inline(always)]
    pub fn choose(view: &mut View<'_>, bytes: usize, stores: Stores) -> Self {
        if stores == Stores::Streaming || bytes >= STREAMING_BYTES {
            return Self { cold: true, streaming: stores != Stores::Cached };
        }
        if bytes < PROBING_BYTES {
            return Self::default();
        }
        let wide = bytes >= DISTANT_BYTES && view.access().len() > FOLLOWED_BUFFERS;
        let uncached = seems_uncached(view.reborrow(), bytes);
        Self { cold: uncached || wide, streaming: uncached && stores == Stores::Auto }
    }

    /// The same for a run whose results are read again at once.
    pub fn without_streaming(self) -> Self {
        Self { streaming: false, ..self }
    }
}

/// How far ahead of its loads a cold run over buffers of `len` bytes prefetches. `lone_pass_inputs` counts the inputs of
/// a program that has one pass, and `has_next` tells whether the next run's buffers are known.
///
/// The CPU's own prefetcher follows a few long buffers well, and there a distant prefetch does harm: long buffers tend
/// to lie a power of two apart, so that lines fetched early push each other out. It cannot follow many buffers, and gets
/// no start on short ones.
pub(super) fn prefetch_distance(len: usize, lone_pass_inputs: Option<usize>, has_next: bool) -> usize {
    match len {
        ..=0x4000 if has_next => len.min(2048),
        0x40000.. if lone_pass_inputs.is_some_and(|inputs| inputs <= 16) => 256,
        _ => (len / 8).min(1024),
    }
}

/// Guesses by timing one load whether the middle of an input has to come from main memory, in a call that touches
/// `bytes` in all. The loop that is fastest on cached shards is a third slower than the cold one on others, and a call's
/// size does not tell them apart.
fn seems_uncached(mut view: View<'_>, bytes: usize) -> bool {
    // An output that was streamed before would always seem so.
    let find = |wanted: Access| view.access().iter().position(|&access| access == wanted);
    let range = view.range();
    let Some(buffer) = find(Access::Read).or_else(|| find(Access::Write)).filter(|_| !range.is_empty()) else {
        return false;
    };
    let middle = range.start + range.len() / 2;
    view.seek(middle);
    // The counter runs at 2 to 4 GHz. With the timing itself, the last cache level takes about 100 ticks, and twice
    // that once the pages outnumber the TLB's entries.
    let most = if bytes < 2 << 20 { 180 } else { 320 };
    // SAFETY: the view lends this buffer, and has been sought to that byte.
    unsafe { ticks_to_load(view.origins()[buffer].wrapping_add(middle)) > most }
}

/// # Safety
/// `byte` is readable.
#[cfg(target_arch = "x86_64")]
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

/// Other architectures have no counter that is fine enough.
///
/// # Safety
/// There is no condition.
#[cfg(not(target_arch = "x86_64"))]
unsafe fn ticks_to_load(_byte: *const u8) -> u64 {
    0
}
