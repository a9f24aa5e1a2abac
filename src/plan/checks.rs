//! The parity checks that are left among the present shards.

use super::codec::Codec;
use super::scope::Scope;
use super::solve::{Kind, Solver};
use super::state::State;
use crate::allocation::{assign, refill, reserve};
use crate::error::Result;
use crate::kernel::{ByteMatrix, Kernel, Output, Program, Rows};

/// The checks in systematic form: each compares one redundant shard with what the independent ones say that it is.
/// The differences, one for each check, are a column's *syndrome*.
#[derive(Default)]
pub struct Checks {
    /// Unused when nothing is missing from a whole stripe: the codec's own program is faster and gives the same rows.
    program: Program,
    complete: bool,
    /// The position of each check's redundant shard, in ascending order.
    pub redundant: Vec<u16>,
    /// The other positions, in ascending order.
    pub independent: Vec<u16>,
    /// A row for each check, with its weight on each of those. The parity-check matrix is this, and then the identity.
    weights: ByteMatrix,
    /// For each position, its column in that matrix.
    columns: Vec<u16>,
}

impl Checks {
    pub fn reserve(&mut self, kernel: Kernel, positions: usize, checks: usize) -> Result<()> {
        self.program.reserve(kernel, positions, 2 * checks)?;
        reserve(&mut self.redundant, checks)?;
        reserve(&mut self.independent, positions)?;
        reserve(&mut self.columns, positions)?;
        self.weights.reshape(checks, positions).map(drop)
    }

    /// Makes room for adding up so many summaries as well.
    pub fn reserve_sums(&mut self, kernel: Kernel, streams: usize, summaries: usize) -> Result<()> {
        self.program.reserve_sums(kernel, streams, summaries)
    }

    pub fn prepare(&mut self, codec: &Codec, scope: Scope, states: &[State], solver: &mut Solver) -> Result<()> {
        scope.check_states(states)?;
        solver.choose(codec, scope, states, None, true)?;
        let is_redundant = |position, kind| kind != Kind::Known && scope.is_present(states, position);
        let determined = solver.express(&codec.spec, is_redundant)?;
        assert!(determined, "missing shards come first, so no present one depends on them");
        assign(&mut self.redundant, solver.targets.iter().copied())?;

        let (count, width) = (self.count(), scope.positions());
        let is_independent = |position: &u16| self.redundant.binary_search(position).is_err();
        assign(&mut self.independent, (0..width as u16).filter(is_independent))?;
        refill(&mut self.columns, width, 0)?;
        for (column, &position) in self.independent.iter().chain(&self.redundant).enumerate() {
            self.columns[position as usize] = column as u16;
        }
        let mut weights = self.weights.reshape(count, width - count)?;
        for (check, row) in solver.rows.chunks_exact(width).enumerate() {
            weights
                .row(check)
                .iter_mut()
                .zip(&self.independent)
                .for_each(|(weight, &from)| *weight = row[from as usize]);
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

    pub fn weights(&self) -> Rows<'_> {
        self.weights.rows()
    }

    /// The column of the parity-check matrix that belongs to a position.
    #[inline]
    pub fn column_of(&self, position: usize) -> usize {
        self.columns[position] as usize
    }

    /// What an error of 1 at `position` adds to a check.
    #[inline]
    pub fn entry(&self, check: usize, position: usize) -> u8 {
        let column = self.column_of(position);
        self.weights().row(check).get(column).copied().unwrap_or((column == self.independent.len() + check) as u8)
    }
}
