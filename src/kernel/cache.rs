//! How a call treats the caches. Every threshold for that is here, with its reason. No choice changes a byte.
//!
//! There are three builds of each loop:
//!
//! - The hot loop takes several vectors from one buffer before it turns to the next. That is fastest on cached buffers,
//!   but the CPU's own prefetcher loses track, and uncached ones take up to 1.6 times as long as with the steady loop.
//! - The steady loop takes one or two cache lines from each buffer in turn, which that prefetcher follows. On cached
//!   buffers that start on pages it is up to a third slower than the hot loop.
//! - The cold loop prefetches by itself, and may stream. That is fastest on uncached buffers, and slowest on cached ones.
//!
//! A call that is large enough to pay for the probe takes the hot or the cold loop, by what it finds. Any other call does
//! not know where its buffers are, and mostly takes the steady loop, which is good either way.

use super::buffers::View;
use super::isa::{Build, Kernel};
use super::probe::ticks_to_reach;

/// A call that touches this many bytes would push its own first results out of the caches.
const STREAMING_BYTES: usize = 8 << 20;
/// This many lie in the shared cache at best, so prefetching costs nothing. Their pages also outnumber the TLB's entries.
const DISTANT_BYTES: usize = 2 << 20;
/// From this many on, the probe costs about a hundredth of a call.
const PROBING_BYTES: usize = 128 << 10;
/// Buffers of up to this length are read before any prefetcher gets a start, so the hot loop suits them, cached or not.
pub(super) const SHORT_LEN: usize = 1024;
/// The CPU's own prefetcher follows this many buffers at once.
const FOLLOWED_BUFFERS: usize = 18;
/// The first-level cache has eight ways, and buffers that start on pages all compete for one set. So a pass with up to
/// this many inputs, which is bound by its stores, keeps to so many outputs and gives each several lines in a step.
pub(super) const STORE_BOUND: (usize, usize) = (3, 6);
/// With more buffers than this, and so many bytes in them, even cached ones gain from prefetching.
const WIDE_CALL: (usize, usize) = (24, 1 << 20);

/// The ticks above which a load is taken to come from memory. The counter runs at 2 to 4 GHz. With the timing itself,
/// the last cache level takes about 100 ticks, and twice that after a miss in the TLB.
fn memory_ticks(bytes: usize) -> u64 {
    if bytes < DISTANT_BYTES { 180 } else { 320 }
}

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
    pub(super) build: Build,
    /// Write results past the caches where they are aligned.
    pub(super) streaming: bool,
}

impl CachePolicy {
    /// For a call that touches `bytes` in all, and begins with `view`.
    #[inline(always)]
    pub fn choose(kernel: Kernel, view: &mut View<'_>, bytes: usize, stores: Stores) -> Self {
        let cold = |streaming| Self { build: Build::Cold, streaming };
        if stores == Stores::Streaming || bytes >= STREAMING_BYTES {
            cold(stores != Stores::Cached)
        } else if bytes < PROBING_BYTES || stores == Stores::Cached || !kernel.may_probe {
            if bytes >= DISTANT_BYTES { cold(false) } else { Self::blind(view.range().len()) }
        } else if ticks_to_reach(view.reborrow()) > memory_ticks(bytes) {
            cold(true)
        } else if view.access().len() > WIDE_CALL.0 && bytes >= WIDE_CALL.1 {
            cold(false)
        } else {
            Self::default()
        }
    }

    /// For a small call on buffers of `len` bytes, which may be cached or not.
    #[inline(always)]
    pub(super) fn blind(len: usize) -> Self {
        Self { build: if len > SHORT_LEN { Build::Steady } else { Build::Hot }, streaming: false }
    }

    /// The same for a run that goes through so many `buffers` at once.
    #[inline(always)]
    pub(super) fn for_pass_of(self, buffers: usize) -> Self {
        let outruns_prefetcher = self.build == Build::Steady && buffers > FOLLOWED_BUFFERS;
        Self { build: if outruns_prefetcher { Build::Cold } else { self.build }, ..self }
    }

    /// Whether a fixed product, which is as a steady loop with little work around it, suits buffers of `len` bytes.
    #[inline(always)]
    pub(super) fn suits_fixed(self, len: usize) -> bool {
        self.build == Build::Steady || (1..=SHORT_LEN).contains(&len)
    }

    /// Whether the run prefetches.
    #[inline(always)]
    pub fn is_cold(self) -> bool {
        self.build == Build::Cold
    }

    /// The same for a run whose results are read again at once.
    pub fn without_streaming(self) -> Self {
        Self { streaming: false, ..self }
    }
}

/// The length below which a call of one pass, on so many `buffers`, is small: it neither probes nor prefetches.
pub(super) fn small_len(buffers: usize) -> usize {
    let unprobed = PROBING_BYTES.div_ceil(buffers);
    if buffers > FOLLOWED_BUFFERS { unprobed.min(SHORT_LEN + 1) } else { unprobed }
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
