//! The memory that corrections reuse.

use super::pattern::Pattern;
use super::sector::Corrector;
use super::settings::Settings;
use crate::allocation::{extend, reserve};
use crate::code::MAX_SHARDS;
use crate::error::Result;
use crate::kernel::Access;
use crate::plan::{Codec, Scope, Solver, State};

/// A workspace reserves for the worst damage up front while shards × checks, and its rows' bytes, stay within these.
const MOST_RESERVED_CELLS: usize = 1 << 15;
const MOST_RESERVED_BYTES: usize = 64 << 20;
/// It has room for a summary from every group, and for at least this many.
const LEAST_RESERVED_SUMMARIES: usize = 8;

/// The contents of a workspace.
#[derive(Default)]
pub struct Scratch {
    solver: Solver,
    pub(super) corrector: Corrector,
    /// The whole stripe's pattern, then each group's.
    pub(super) patterns: Vec<Pattern>,
    /// Lent out during a call.
    pub(super) access: Vec<Access>,
}

impl Scratch {
    pub fn with_room(codec: &Codec, sector_size: usize) -> Result<Self> {
        Settings::check_sector_size(sector_size)?;
        let (spec, mut scratch) = (&codec.spec, Self::default());
        let (shards, checks) = (spec.shard_count(), spec.parity_count());
        let modest =
            shards * checks <= MOST_RESERVED_CELLS && (shards + 2 * checks) * sector_size <= MOST_RESERVED_BYTES;
        scratch.corrector.reserve_for_clean_sectors(spec, sector_size)?;
        if modest {
            scratch.corrector.reserve_for_damage(spec, sector_size)?;
            scratch.solver.reserve(spec)?;
            let summaries = spec.groups.len().max(LEAST_RESERVED_SUMMARIES).min(MAX_SHARDS / spec.streams.max(1));
            reserve(&mut scratch.access, shards + summaries * spec.streams)?;
            scratch.grow_patterns(spec.groups.len() + 1)?;
            scratch.patterns[0].reserve(codec, Scope::stripe(spec), checks, 0)?;
            for (index, group) in spec.groups.iter().enumerate() {
                scratch.patterns[index + 1].reserve(
                    codec,
                    Scope::local(spec, index)?,
                    group.info.global_bound,
                    summaries,
                )?;
            }
        }
        Ok(scratch)
    }

    fn grow_patterns(&mut self, count: usize) -> Result<()> {
        let missing = self.patterns.len()..count;
        extend(&mut self.patterns, missing.map(|_| Pattern::default()))
    }

    pub(super) fn pattern_index(scope: Scope) -> usize {
        scope.group.map_or(0, |group| group + 1)
    }

    pub(super) fn prepare(&mut self, codec: &Codec, scope: Scope, states: Option<&[State]>) -> Result<()> {
        let index = Self::pattern_index(scope);
        self.grow_patterns(index + 1)?;
        self.patterns[index].prepare(codec, scope, states, &mut self.solver)
    }
}
