//! Which shards a call sees.

use std::ops::Range;

use super::state::State;
use crate::code::{Cauchy, MAX_SHARDS, Spec};
use crate::error::{Error, Result, ensure};
use crate::kernel::Slot;

/// The list of buffers in a call: the shards of some groups, then any summaries of the other groups.
///
/// The summaries count only as their sum. So the *positions* of a scope are its shards and, if there are summaries,
/// the Δ streams of that sum.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Scope {
    /// The one group in sight, or `None` for all.
    pub group: Option<usize>,
    pub summaries: usize,
    pub shards: usize,
    /// Δ if the checks between groups are in sight, otherwise 0.
    pub streams: usize,
    /// The index in the stripe of position 0.
    first_shard: usize,
}

impl Scope {
    pub fn stripe(spec: &Spec) -> Self {
        Self { group: None, summaries: 0, shards: spec.shard_count(), streams: spec.streams, first_shard: 0 }
    }

    pub fn local(spec: &Spec, group: usize) -> Result<Self> {
        let shards = spec.group(group)?.shards();
        Ok(Self { group: Some(group), summaries: 0, shards: shards.len(), streams: 0, first_shard: shards.start })
    }

    /// One group, and as many summaries as make `count` buffers.
    pub fn assisted(spec: &Spec, group: usize, count: usize) -> Result<Self> {
        let local = Self::local(spec, group)?;
        let extra = count.checked_sub(local.shards).ok_or(Error::ShardCount)?;
        if extra == 0 {
            return Ok(local);
        }
        ensure(count <= MAX_SHARDS, Error::TooManyShards)?;
        ensure(extra.checked_rem(spec.streams) == Some(0), Error::ShardCount)?;
        Ok(Self { summaries: extra / spec.streams, streams: spec.streams, ..local })
    }

    pub fn buffers(&self) -> usize {
        self.shards + self.summaries * self.streams
    }

    pub fn positions(&self) -> usize {
        self.shards + self.summaries.min(1) * self.streams
    }

    pub fn groups(&self, spec: &Spec) -> Range<usize> {
        self.group.map_or(0..spec.groups.len(), |group| group..group + 1)
    }

    /// The positions of a group's shards.
    pub fn shards_of(&self, group: &Cauchy) -> Range<usize> {
        let start = group.info.first_shard - self.first_shard;
        start..start + group.shard_count()
    }

    /// The group of the shard at `position`, or `None` for a summary stream.
    #[inline]
    pub fn group_at(&self, spec: &Spec, position: usize) -> Option<usize> {
        (position < self.shards).then(|| spec.group_of[self.first_shard + position] as usize)
    }

    /// The most damage that one group can mend in this scope.
    pub fn bound(&self, group: &Cauchy) -> usize {
        group.info.local_bound + self.streams
    }

    pub fn check_states(&self, states: &[State]) -> Result<()> {
        ensure(states.len() == self.buffers(), Error::ShardCount)?;
        ensure(self.summaries < 2 || !states[self.shards..].contains(&State::Rebuild), Error::State)
    }

    /// A stream of the sum is present only if it is in every summary.
    #[inline]
    pub fn is_present(&self, states: &[State], position: usize) -> bool {
        if position < self.shards {
            return states[position].is_present();
        }
        states[position..].iter().step_by(self.streams).all(|state| state.is_present())
    }

    /// What it costs to read a position: for a stream, in every summary.
    pub fn cost(&self, costs: &[u32], position: usize) -> u64 {
        if position < self.shards {
            return costs[position].into();
        }
        costs[position..].iter().step_by(self.streams).map(|&cost| u64::from(cost)).sum()
    }

    /// Where programs find a position. The sum of several summaries is in the first temporaries.
    #[inline]
    pub fn slot(&self, position: usize) -> Slot {
        if position < self.shards || self.summaries == 1 {
            Slot::buffer(position)
        } else {
            Slot::temp(position - self.shards)
        }
    }
}

/// The indices of the entries of an ascending list that lie in `range`.
pub fn within(list: &[u16], range: &Range<usize>) -> Range<usize> {
    list.partition_point(|&x| (x as usize) < range.start)..list.partition_point(|&x| (x as usize) < range.end)
}
