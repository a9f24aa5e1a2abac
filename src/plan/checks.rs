//! The parity checks that are left among the present shards.

use super::codec::Codec;
use super::scope::Scope;
use super::solve::{Kind, Solver};
use super::state::State;
use crate::allocation::{assign, refill, reserve};
use crate::error::Result;
use crate::kernel::{Kernel, Output, Program};

/// The checks in systematic form: each compares one redundant shard with what the independent ones say that it is.
/// The differences, one for each check, are a column's *syndrome*.
#[derive(Default)]
pub struct Checks {
    /// Unused when nothing is missing from a whole stripe: the codec's own program is faster and gives the same rows.
    program: Program,
    complete: bool,
    /// The position of each check's redundant shard, in ascending order.
    pub redundant: Vec<u16>,
    /// For each position, the syndrome of an error of 1 there.
    columns: Vec<u8>,
}

impl Checks {
    pub fn reserve(&mut self, kernel: Kernel, positions: usize, checks: usize) -> Result<()> {
        self.program.reserve(kernel, positions, 2 * checks)?;
        reserve(&mut self.redundant, checks)?;
        reserve(&mut self.columns, positions * checks)
    }

    pub fn prepare(&mut self, codec: &Codec, scope: Scope, states: &[State], solver: &mut Solver) -> Result<()> {
        scope.check_states(states)?;
        solver.choose(&codec.spec, scope, states, None, true)?;
        let is_redundant = |position, kind| kind != Kind::Known && scope.is_present(states, position);
        let determined = solver.express(&codec.spec, is_redundant)?;
        assert!(determined, "missing shards come first, so no present one depends on them");
        assign(&mut self.redundant, solver.targets.iter().copied())?;

        let (count, width) = (self.count(), scope.positions());
        refill(&mut self.columns, width * count, 0)?;
        for (check, row) in solver.rows.chunks_exact(width).enumerate() {
            self.columns.iter_mut().skip(check).step_by(count).zip(row).for_each(|(entry, &weight)| *entry = weight);
            self.columns[self.redundant[check] as usize * count + check] = 1;
        }

        self.complete = scope.group.is_none() && states.iter().all(|state| state.is_present());
        if self.complete {
            return Ok(());
        }
        self.program.reset(codec.kernel, scope.buffers())?;
        solver.emit(&codec.spec, &mut self.program, |check, position| Output::compare(scope.slot(position), check))
    }

    pub fn count(&self) -> usize {
        self.redundant.len()
    }

    /// Tests the syndromes, and leaves them in the first rows if it is given any.
    pub fn program<'a>(&'a self, codec: &'a Codec) -> &'a Program {
        if self.complete { &codec.check } else { &self.program }
    }

    #[inline]
    pub fn column(&self, position: usize) -> &[u8] {
        &self.columns[position * self.count()..][..self.count()]
    }
}
