//! What is prepared for one pattern of missing shards.

use super::bounds::GroupBounds;
use super::power_sums::PowerSums;
use crate::allocation::{assign, refill, reserve};
use crate::error::Result;
use crate::kernel::Program;
use crate::plan::{Checks, Codec, Scope, Solver, State};

/// What follows from one scope and its missing shards. It is kept until they change.
#[derive(Default)]
pub struct Pattern {
    key: Option<(u64, Scope)>,
    pub states: Vec<State>,
    pub checks: Checks,
    pub rebuild: Program,
    pub groups: Vec<GroupBounds>,
    pub maps: PowerSums,
}

impl Pattern {
    /// Makes room for so many `checks`, in a call with up to so many `summaries`.
    pub fn reserve(&mut self, codec: &Codec, scope: Scope, checks: usize, summaries: usize) -> Result<()> {
        let streams = codec.spec.streams;
        let (groups, positions) = (scope.groups(&codec.spec).len(), scope.shards + streams);
        reserve(&mut self.states, positions + summaries * streams)?;
        reserve(&mut self.groups, groups)?;
        self.checks.reserve(codec.kernel, positions, checks)?;
        self.rebuild.reserve(codec.kernel, positions, 2 * checks)?;
        self.checks.reserve_sums(codec.kernel, streams, summaries)?;
        self.rebuild.reserve_sums(codec.kernel, streams, summaries)?;
        self.maps.reserve(groups, scope.shards, checks, streams)
    }

    pub fn prepare(
        &mut self,
        codec: &Codec,
        scope: Scope,
        states: Option<&[State]>,
        solver: &mut Solver,
    ) -> Result<()> {
        let same_states = || {
            states.map_or_else(
                || self.states.iter().all(|&state| state == State::Present),
                |states| states == self.states,
            )
        };
        if self.key == Some((codec.id, scope)) && same_states() {
            return Ok(());
        }
        self.key = None;
        refill(&mut self.states, scope.buffers(), State::Present)?;
        states.inspect(|states| self.states.copy_from_slice(states));
        if self.states.contains(&State::Rebuild) {
            solver.plan_rebuild(codec, scope, &self.states, None, &mut self.rebuild)?;
        }
        self.checks.prepare(codec, scope, &self.states, solver)?;
        let groups = scope.groups(&codec.spec).map(|group| GroupBounds::new(&codec.spec, scope, &self.states, group));
        assign(&mut self.groups, groups)?;
        self.maps.clear();
        self.key = Some((codec.id, scope));
        Ok(())
    }
}
