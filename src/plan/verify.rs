//! Verifies stripes that may have missing shards.

use std::iter;

use super::checks::Checks;
use super::codec::Codec;
use super::scope::Scope;
use super::solve::Solver;
use super::state::State;
use crate::allocation::{assign, extend};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Program};

/// Keeps the checks for the last pattern of missing shards.
#[derive(Default)]
pub struct Verifier(
    /// At most one. It is on the heap, which spares the stack of stripes that are complete.
    Vec<Prepared>,
);

#[derive(Default)]
struct Prepared {
    solver: Solver,
    checks: Checks,
    states: Vec<State>,
    access: Vec<Access>,
}

/// How to verify one stripe.
pub struct Verification<'a> {
    /// Every present shard is read, even if no check covers it.
    pub access: &'a [Access],
    /// Tests the checks, unless none is left.
    pub program: Result<&'a Program>,
}

impl Verifier {
    #[inline(never)]
    pub fn prepare<'a>(&'a mut self, codec: &'a Codec, states: Option<&[State]>) -> Result<Verification<'a>> {
        let complete = |states: &&[State]| {
            states.len() == codec.spec.shard_count() && states.iter().all(|state| state.is_present())
        };
        let Some(states) = states.filter(|states| !complete(states)) else {
            return Ok(Verification { access: codec.check.access(), program: Ok(&codec.check) });
        };
        if self.0.is_empty() {
            extend(&mut self.0, iter::once_with(Prepared::default))?;
        }
        self.0[0].prepare(codec, states)
    }
}

impl Prepared {
    fn prepare<'a>(&'a mut self, codec: &'a Codec, states: &[State]) -> Result<Verification<'a>> {
        if self.states != states || states.is_empty() {
            self.states.clear();
            self.checks.prepare(codec, Scope::stripe(&codec.spec), states, &mut self.solver)?;
            let access = |state: &State| if state.is_present() { Access::Read } else { Access::None };
            assign(&mut self.access, states.iter().map(access))?;
            assign(&mut self.states, states.iter().copied())?;
        }
        let program = ensure(self.checks.count() > 0, Error::NoChecks).map(|()| self.checks.program(codec));
        Ok(Verification { access: &self.access, program })
    }
}
