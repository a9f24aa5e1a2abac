//! How a call treats the caches, by the thresholds of its kernel's profile. No choice changes a byte.
//!
//! There are up to three builds of each loop:
//!
//! - The hot loop takes several vectors from one buffer before it turns to the next. That is fastest on cached buffers.
//! - The steady loop takes one or two cache lines from each buffer in turn, which the CPU's own prefetcher follows. With
//!   AVX-512 and GFNI it is up to 1.6 times as fast as the hot loop on uncached buffers, and a third slower on cached ones.
//!   The other kernels' hot loops take no more lines than that, and serve as both.
//! - The cold loop prefetches by itself, and may use streaming stores. That is fastest on uncached buffers, and slowest on cached ones.
//!
//! A large call is cold, and a smaller one may probe. Any other does not know where its buffers are, and takes a loop
//! that is good either way.

use super::buffers::View;
use super::isa::{Build, Kernel};
use super::probe::ticks_to_reach;
use super::profile::Profile;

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
    /// As the [profile](crate::Code::profile_name) says. Where streaming gains, a call uses it if it touches 8 MiB or more,
    /// and with some profiles 128 KiB that it finds uncached.
    #[default]
    Auto,
    /// Through the caches: best when the results are read again soon.
    Cached,
    /// Past the caches, with the inputs prefetched: best on some CPUs when the shards are not cached.
    Streaming,
}

/// Where a call's buffers are taken to be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Heat {
    #[default]
    Cached,
    Unknown,
    Cold,
    /// Cold, but the run before this one has prefetched their first lines.
    Prefetched,
}

/// The default is for buffers that are cached.
#[derive(Clone, Copy, Default)]
pub struct CachePolicy {
    pub(super) heat: Heat,
    /// Write results past the caches where they are aligned.
    pub(super) streaming: bool,
}

impl CachePolicy {
    pub(super) const UNKNOWN: Self = Self { heat: Heat::Unknown, streaming: false };

    /// For a call that touches `bytes` in all, and begins with `view`.
    pub fn choose(kernel: &Kernel, view: &mut View<'_>, bytes: usize, stores: Stores) -> Self {
        let (profile, cold) = (kernel.profile(), |streaming| Self { heat: Heat::Cold, streaming });
        if stores == Stores::Streaming || bytes >= profile.streaming_bytes {
            return cold(stores != Stores::Cached);
        }
        let is_large = bytes >= profile.cold_bytes;
        let Some(probe) =
            profile.probe.filter(|probe| bytes >= probe.least_bytes && kernel.may_probe && stores == Stores::Auto)
        else {
            return if is_large { cold(false) } else { Self::UNKNOWN };
        };
        let is_wide = view.access().len() > probe.wide_buffers && bytes >= probe.wide_bytes;
        if ticks_to_reach(view.reborrow()) > if is_large { probe.distant_memory_ticks } else { probe.memory_ticks } {
            cold(true)
        } else if is_wide {
            cold(false)
        } else {
            Self::default()
        }
    }

    /// Whether the buffers are known not to be cached.
    #[inline(always)]
    pub fn is_cold(self) -> bool {
        matches!(self.heat, Heat::Cold | Heat::Prefetched)
    }

    /// The same for a run whose buffers the one before it was told of.
    pub fn prefetched(self) -> Self {
        Self { heat: Heat::Prefetched, ..self }
    }

    /// The loop for a run over buffers of `len` bytes, which writes from passes of up to so many `buffers`.
    #[inline(always)]
    pub(super) fn build(self, profile: &Profile, len: usize, buffers: usize) -> Build {
        match self.heat {
            Heat::Cold | Heat::Prefetched => Build::Cold,
            Heat::Unknown if len >= profile.unprefetched_len(buffers) => Build::Cold,
            Heat::Unknown if len > profile.short_len => Build::Steady,
            Heat::Unknown | Heat::Cached => Build::Hot,
        }
    }

    /// How much of each buffer such a run prefetches before it starts. One that writes nothing is a check, which mostly
    /// follows a read of the same shards and finds them cached.
    #[inline(always)]
    pub(super) fn lead_in(self, profile: &Profile, buffers: usize) -> usize {
        let may_miss = self.heat == Heat::Cold || self.heat == Heat::Unknown && buffers > 0;
        if may_miss { profile.lead_in } else { 0 }
    }
}

impl Profile {
    /// The longest buffers on which so many groups are linked.
    pub fn longest_linked(&self, groups: usize) -> usize {
        if groups == 2 { self.linked_len } else { self.wide_linked_len }
    }

    /// The length below which a call on so many `buffers` is small: it is never cold, and does not probe.
    pub(super) fn small_len(&self, buffers: usize) -> usize {
        self.probe.map_or(self.cold_bytes, |probe| probe.least_bytes).div_ceil(buffers.max(1))
    }

    /// The length below which a pass over so many `buffers`, which may be cached, does not prefetch in its loop.
    #[inline(always)]
    pub(super) fn unprefetched_len(&self, buffers: usize) -> usize {
        if buffers > self.followed_buffers { self.short_len + 1 } else { usize::MAX }
    }

    /// How far ahead of its loads a cold loop over buffers of `len` bytes prefetches. `lone_pass` counts the buffers of a
    /// program that has one pass, and `has_next` tells whether the next run's buffers are known.
    pub(super) fn prefetch_distance(&self, len: usize, lone_pass: Option<usize>, has_next: bool) -> usize {
        if has_next && len <= self.batch_len {
            self.batch_distance.min(len)
        } else if len >= self.long_len && lone_pass.is_some_and(|buffers| buffers <= self.followed_buffers) {
            self.lead_in
        } else {
            self.distance.min(len / 8).max(self.lead_in)
        }
    }
}
