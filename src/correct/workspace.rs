//! The memory that corrections reuse, and the walk over a stripe's sectors.

use std::fmt;
use std::ops::Range;

use super::bounds::Member;
use super::column::Stages;
use super::options::Settings;
use super::report::{Outcome, Tally};
use super::sector::Corrector;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Program, View};
use crate::memory::{assign, extend, refill, reserve};
use crate::plan::{Checks, Codec, Scope, Solver, State};

/// A workspace reserves for the worst damage up front while shards × checks, and its rows' bytes, stay within these.
const MOST_RESERVED_CELLS: usize = 1 << 15;
const MOST_RESERVED_BYTES: usize = 64 << 20;

/// All that is fixed while the sectors of one scope are corrected.
pub(super) struct Setting<'a> {
    pub codec: &'a Codec,
    pub scope: Scope,
    pub states: &'a [State],
    pub checks: &'a Checks,
    pub rebuild: Option<&'a Program>,
    pub members: &'a [Member],
    pub options: &'a Settings,
    pub cold: bool,
    /// Where the scope's shards and groups start in the report.
    pub first_shard: usize,
    pub first_group: usize,
}

/// What follows from one scope and its missing shards. It is kept until they change.
#[derive(Default)]
struct Pattern {
    key: Option<(u64, Scope)>,
    states: Vec<State>,
    checks: Checks,
    rebuild: Program,
    members: Vec<Member>,
    stages: Stages,
}

impl Pattern {
    fn reserve(&mut self, codec: &Codec, scope: Scope, checks: usize) -> Result<()> {
        let (groups, positions) = (scope.groups(&codec.spec).len(), scope.shards + codec.spec.streams);
        reserve(&mut self.states, positions)?;
        reserve(&mut self.members, groups)?;
        self.checks.reserve(codec.kernel, positions, checks)?;
        self.rebuild.reserve(codec.kernel, positions, 2 * checks)?;
        self.stages.reserve(groups, scope.shards, checks)
    }

    fn prepare(&mut self, codec: &Codec, scope: Scope, states: Option<&[State]>, solver: &mut Solver) -> Result<()> {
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
        let members = scope.groups(&codec.spec).map(|group| Member::new(&codec.spec, scope, &self.states, group));
        assign(&mut self.members, members)?;
        self.stages.reset(self.members.len())?;
        self.key = Some((codec.id, scope));
        Ok(())
    }
}

/// Memory for corrections, so that repeated calls do not allocate.
///
/// Its size follows the layout and the sector size, never the shards' length. It remembers the last pattern of missing
/// shards, for the stripe and for each group. It works with any code and sector size, and grows if it must.
#[derive(Default)]
pub struct Workspace {
    solver: Solver,
    corrector: Corrector,
    /// The whole stripe's pattern, then each group's.
    patterns: Vec<Pattern>,
    /// Lent out during a call.
    pub(crate) access: Vec<Access>,
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

impl Workspace {
    pub(crate) fn with_room(codec: &Codec, sector_size: usize) -> Result<Self> {
        Settings::check_sector_size(sector_size)?;
        let (spec, mut workspace) = (&codec.spec, Self::default());
        let (shards, checks) = (spec.shard_count(), spec.parity_count());
        let modest =
            shards * checks <= MOST_RESERVED_CELLS && (shards + 2 * checks) * sector_size <= MOST_RESERVED_BYTES;
        workspace.corrector.reserve(codec.kernel, checks, if modest { shards } else { 0 }, sector_size)?;
        if modest {
            workspace.solver.reserve(spec)?;
            reserve(&mut workspace.access, shards + spec.streams)?;
            workspace.grow_patterns(spec.groups.len() + 1)?;
            workspace.patterns[0].reserve(codec, Scope::stripe(spec), checks)?;
            for (index, group) in spec.groups.iter().enumerate() {
                workspace.patterns[index + 1].reserve(codec, Scope::local(spec, index)?, group.info.global_bound)?;
            }
        }
        Ok(workspace)
    }

    fn grow_patterns(&mut self, count: usize) -> Result<()> {
        let missing = self.patterns.len()..count;
        extend(&mut self.patterns, missing.map(|_| Pattern::default()))
    }

    fn pattern_index(scope: Scope) -> usize {
        scope.group.map_or(0, |group| group + 1)
    }

    fn prepare(&mut self, codec: &Codec, scope: Scope, states: Option<&[State]>) -> Result<()> {
        let index = Self::pattern_index(scope);
        self.grow_patterns(index + 1)?;
        self.patterns[index].prepare(codec, scope, states, &mut self.solver)
    }
}

/// One call's request.
#[derive(Clone, Copy)]
pub struct Correction<'a> {
    pub codec: &'a Codec,
    pub scope: Scope,
    pub states: Option<&'a [State]>,
    pub options: Settings,
    pub cold: bool,
}

impl Correction<'_> {
    /// Checks the request against `count` buffers, and tells what it does to each.
    pub fn check(&self, count: usize, access: &mut Vec<Access>) -> Result<()> {
        let Self { scope, states, options, .. } = *self;
        Settings::check_sector_size(options.sector_size)?;
        ensure(count == scope.buffers() && states.is_none_or(|states| states.len() == count), Error::ShardCount)?;
        ensure(
            states.is_none_or(|states| states[scope.shards..].iter().all(|state| state.is_present())),
            Error::State,
        )?;
        ensure(!options.local_only || scope.summaries == 0, Error::Option)?;
        let mends = !options.locate_only && options.max_errors > 0;
        refill(access, count, Access::Read)?;
        for (shard, access) in access[..scope.shards].iter_mut().enumerate() {
            *access = match states.map_or(State::Present, |states| states[shard]) {
                State::Present if mends => Access::Write,
                State::Present | State::Trusted => Access::Read,
                State::Rebuild if !options.locate_only => Access::Write,
                _ => Access::None,
            };
        }
        Ok(())
    }

    /// The parts of a stripe that are corrected apart from each other: its groups if so asked, else one.
    pub fn parts(&self) -> Range<usize> {
        if self.splits() { self.scope.groups(&self.codec.spec) } else { 0..1 }
    }

    fn splits(&self) -> bool {
        self.options.local_only && self.scope.group.is_none()
    }

    /// A part's scope, and its buffers among those of the call.
    pub fn part(&self, index: usize) -> Result<(Scope, Range<usize>)> {
        match self.splits() {
            true => Ok((Scope::local(&self.codec.spec, index)?, self.codec.spec.groups[index].shards())),
            false => Ok((self.scope, 0..self.scope.buffers())),
        }
    }

    /// Fails, before anything is written, if a shard that is wanted is not determined.
    pub fn prepare(&self, parts: Range<usize>, workspace: &mut Workspace) -> Result<()> {
        for part in parts {
            let (scope, buffers) = self.part(part)?;
            workspace.prepare(self.codec, scope, self.states.map(|states| &states[buffers]))?;
        }
        Ok(())
    }

    /// Corrects the prepared `parts`, whose buffers are those of `view`. The view starts at a sector's start.
    pub fn run(
        &self,
        parts: Range<usize>,
        view: &mut View<'_>,
        workspace: &mut Workspace,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let (range, size, first) = (view.range(), self.options.sector_size, self.part(parts.start)?.1.start);
        for start in range.clone().step_by(size) {
            for part in parts.clone() {
                let (scope, buffers) = self.part(part)?;
                let Pattern { states, checks, rebuild, members, stages, .. } =
                    &mut workspace.patterns[Workspace::pattern_index(scope)];
                let setting = Setting {
                    codec: self.codec,
                    scope,
                    states,
                    checks,
                    rebuild: members.iter().any(|member| member.rebuilds).then_some(rebuild),
                    members,
                    options: &self.options,
                    cold: self.cold,
                    first_shard: buffers.start,
                    first_group: part,
                };
                let mut view = view.narrow(buffers.start - first..buffers.end - first);
                if !workspace.corrector.correct(
                    &setting,
                    stages,
                    &mut view,
                    start..range.end.min(start + size),
                    tally,
                )? {
                    tally.failed((start / size) as u64);
                    (0..members.len()).for_each(|index| tally.outcome(part + index, Outcome::Failed));
                }
            }
        }
        Ok(())
    }
}
