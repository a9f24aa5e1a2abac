//! The driver: checks a call, and walks over the sectors of its stripe.

use std::ops::Range;

use super::context::Context;
use super::pattern::Pattern;
use super::report::Outcome;
use super::scratch::Scratch;
use super::settings::Settings;
use super::tally::{AnyReport, Tally};
use crate::allocation::refill;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Buffer, CachePolicy, Stores, View, bind, count_shards};
use crate::plan::{Codec, Scope, State};

/// What one call asks for one stripe.
///
/// It is corrected in *units*, apart from each other. There is one, the call's scope, unless each group is to be
/// corrected alone.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub codec: &'a Codec,
    pub scope: Scope,
    pub states: Option<&'a [State]>,
    pub settings: Settings,
}

/// A scope, and its buffers among those of the call.
pub struct Unit {
    scope: Scope,
    pub buffers: Range<usize>,
}

impl Request<'_> {
    /// Corrects the stripe on this thread, as a call of its own.
    pub fn correct(&self, shards: &mut [impl Buffer], report: &mut AnyReport<'_>, scratch: &mut Scratch) -> Result<()> {
        self.open(shards, report, scratch, &mut |view, scratch, tally| {
            let bytes = view.range().len().saturating_mul(self.scope.shards);
            let policy = CachePolicy::choose(&self.codec.kernel, view, bytes, Stores::Auto);
            self.run(self.units(), view, policy, scratch, tally)
        })
    }

    /// Checks the request and the shards, prepares all units and clears the report. Then `work` corrects the stripe.
    pub fn open(
        &self,
        shards: &mut [impl Buffer],
        report: &mut AnyReport<'_>,
        scratch: &mut Scratch,
        work: &mut dyn FnMut(&mut View<'_>, &mut Scratch, &mut Tally<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut access = std::mem::take(&mut scratch.access);
        let result = self.check(count_shards(shards), &mut access).and_then(|()| {
            bind(shards, &access, |mut view| {
                self.prepare(self.units(), scratch)?;
                let mut tally = report.begin(self.scope.shards, self.scope.groups(&self.codec.spec).len())?;
                work(&mut view, scratch, &mut tally)?;
                ensure(!tally.has_failed(), Error::Uncorrectable)
            })
        });
        scratch.access = access;
        result
    }

    /// Checks the request against `count` buffers, and tells what it does to each.
    fn check(&self, count: usize, access: &mut Vec<Access>) -> Result<()> {
        let Self { scope, states, settings, .. } = *self;
        Settings::check_sector_size(settings.sector_size)?;
        ensure(count == scope.buffers() && states.is_none_or(|states| states.len() == count), Error::ShardCount)?;
        ensure(
            states.is_none_or(|states| states[scope.shards..].iter().all(|state| state.is_present())),
            Error::State,
        )?;
        ensure(!settings.local_only || scope.summaries == 0, Error::Option)?;
        let mends = !settings.locate_only && settings.max_errors > 0;
        refill(access, count, Access::Read)?;
        for (shard, access) in access[..scope.shards].iter_mut().enumerate() {
            *access = match states.map_or(State::Present, |states| states[shard]) {
                State::Present if mends => Access::Write,
                State::Rebuild if settings.locate_only => Access::None,
                state => state.access(),
            };
        }
        Ok(())
    }

    pub fn units(&self) -> Range<usize> {
        if self.splits() { self.scope.groups(&self.codec.spec) } else { 0..1 }
    }

    fn splits(&self) -> bool {
        self.settings.local_only && self.scope.group.is_none()
    }

    pub fn unit(&self, index: usize) -> Result<Unit> {
        let spec = &self.codec.spec;
        Ok(match self.splits() {
            true => Unit { scope: Scope::local(spec, index)?, buffers: spec.groups[index].shards() },
            false => Unit { scope: self.scope, buffers: 0..self.scope.buffers() },
        })
    }

    /// Fails, before anything is written, if a shard that is wanted is not determined.
    pub fn prepare(&self, units: Range<usize>, scratch: &mut Scratch) -> Result<()> {
        for index in units {
            let Unit { scope, buffers } = self.unit(index)?;
            scratch.prepare(self.codec, scope, self.states.map(|states| &states[buffers]))?;
        }
        Ok(())
    }

    /// Corrects the prepared `units`, whose buffers are those of `view`. The view starts at a sector's start.
    pub fn run(
        &self,
        units: Range<usize>,
        view: &mut View<'_>,
        policy: CachePolicy,
        scratch: &mut Scratch,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let (range, size, first) = (view.range(), self.settings.sector_size, self.unit(units.start)?.buffers.start);
        for start in range.clone().step_by(size) {
            for index in units.clone() {
                let Unit { scope, buffers } = self.unit(index)?;
                let Pattern { states, checks, rebuild, groups, maps, .. } =
                    &mut scratch.patterns[Scratch::pattern_index(scope)];
                let context = Context {
                    codec: self.codec,
                    scope,
                    states,
                    checks,
                    rebuild: groups.iter().any(|group| group.rebuilds).then_some(rebuild),
                    groups,
                    settings: &self.settings,
                    policy,
                    first_shard: buffers.start,
                    first_group: index,
                };
                let mut view = view.narrow(buffers.start - first..buffers.end - first);
                let sector = start..range.end.min(start + size);
                if !scratch.corrector.correct(&context, maps, &mut view, sector, tally)? {
                    tally.failed((start / size) as u64);
                    (index..index + groups.len()).for_each(|group| tally.outcome(group, Outcome::Failed));
                }
            }
        }
        Ok(())
    }
}
