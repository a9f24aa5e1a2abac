//! The memory and the settings that all cases share.

use crate::layout::MIB;
use crate::native::hierec::Stores;
use crate::native::memory::{Arena, Shards};
use crate::race::{Effort, Track};
use crate::random::Random;

/// Where shards start.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    /// On cache lines, with one line between shards, so that they fall into different cache sets.
    Spread,
    /// On pages, as direct I/O has them. The same column of all shards then competes for one cache set.
    Paged,
    /// On odd addresses, each at another distance from a cache line.
    Unaligned,
}

impl Placement {
    /// Every placement, with its name.
    pub const ALL: [(Self, &str); 3] =
        [(Self::Spread, "spread"), (Self::Paged, "paged"), (Self::Unaligned, "unaligned")];

    /// The first shard's offset, and the distance between shards.
    fn start_and_stride(self, len: usize) -> (usize, usize) {
        match self {
            Self::Spread => (0, len.next_multiple_of(64) + 64),
            Self::Paged => (0, len.next_multiple_of(4096)),
            Self::Unaligned => (1, len.next_multiple_of(64) + 64 + 6),
        }
    }
}

/// Whether the stripes are in the cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Heat {
    /// One stripe, again and again.
    Hot,
    /// A walk through far more memory than the cache holds, one stripe a call.
    Cold,
    /// The same walk, [`BATCH`] stripes a call.
    ColdBatches,
    /// One stripe a call, each of whose shards is a random slot of a pool of [`POOL`] bytes.
    Slots,
}

/// The stripes in a cold batch.
pub const BATCH: usize = 256;

/// The pool of [`Heat::Slots`].
pub const POOL: usize = 2048 * MIB;

/// The memory that one case may use.
pub const MEMORY: usize = 4096 * MIB;

/// What all cases share.
pub struct Bench {
    arena: Arena,
    /// How long to measure.
    pub effort: Effort,
    /// Where shards start.
    pub placement: Placement,
    /// How hierec is told to store when it encodes.
    pub stores: Stores,
}

impl Bench {
    /// Shards on pages, and the library's own choice of stores.
    pub fn new(effort: Effort) -> Self {
        Self { arena: Arena::new(2 * MEMORY), effort, placement: Placement::Paged, stores: Stores::Auto }
    }

    /// `count` stripes of `width` shards. Every call hands out the same memory.
    pub fn stripes(&self, count: usize, width: usize, len: usize) -> Vec<Shards<'_>> {
        let (start, stride) = self.placement.start_and_stride(len);
        (0..count).map(|stripe| self.arena.shards(start + stripe * width * stride, stride, width, len)).collect()
    }

    /// One stripe of [`Self::stripes`].
    pub fn stripe(&self, width: usize, len: usize) -> Shards<'_> {
        self.stripes(1, width, len).remove(0)
    }

    /// Stripes that use each slot of the pool once, in a random order.
    fn slots(&self, width: usize, len: usize) -> Vec<Shards<'_>> {
        let count = (POOL / self.placement.start_and_stride(len).1).max(width);
        let pool = self.stripe(count, len);
        Random::new(3).distinct(count, count).chunks_exact(width).map(|slots| pool.select(slots)).collect()
    }

    /// The stripes of a race, how many of them make a unit, and the track over those units.
    pub fn course(&self, heat: Heat, width: usize, len: usize) -> (Vec<Shards<'_>>, usize, Track) {
        if heat == Heat::Hot {
            return (self.stripes(1, width, len), 1, Track::hot(self.effort, 1));
        }
        if heat == Heat::Slots {
            let stripes = self.slots(width, len);
            // Scattered shards are slow, so a smaller sample lasts as long, and there is time for more rounds.
            let Effort { cold_sample, rounds, .. } = self.effort;
            let effort = Effort { cold_sample: cold_sample / 8, min_rounds: rounds, ..self.effort };
            let track = Track::cold(effort, stripes.len(), width * len.max(2048));
            return (stripes, 1, track);
        }
        let per_unit = if heat == Heat::ColdBatches { BATCH } else { 1 };
        let unit_bytes = per_unit * width * len;
        let units = self.effort.cold_bytes.div_ceil(unit_bytes);
        (self.stripes(units * per_unit, width, len), per_unit, Track::cold(self.effort, units, unit_bytes))
    }
}
