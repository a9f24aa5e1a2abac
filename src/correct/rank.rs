//! The rank method of Metzner and Kapturowski, which finds shards that are wrong all through a sector.
//!
//! The sector's syndromes are the columns of S = H·E. If E has ρ nonzero rows and they are independent, S spans the same
//! space as those shards' columns of H. Row operations that clear S, done to H as well, then clear exactly those:
//!
//! ```text
//! until S = 0:
//!     take a few independent columns of S, and bring them to reduced echelon form
//!     subtract the pivot rows from all rows of S, which clears those columns and the pivot rows themselves
//! unless the rank is full, do the same rounds on H
//! ```
//!
//! This is blocked Gaussian elimination, and nearly all its work is in matrix products. A few bad shards take one round.

use std::ops::Range;

use super::context::Context;
use crate::allocation::{extend, push, refill, reserve};
use crate::elimination::Span;
use crate::error::Result;
use crate::kernel::{ByteMatrix, Kernel, Rows, RowsMut, Start, WORD, ones};
use crate::plan::State;

/// The most columns that one round takes.
const PANEL: usize = 40;
/// Its pivot rows are copied in lengths of this, which stay in the second-level cache.
const PANEL_LEN: usize = 4096;
/// Columns are searched so many at a time, after a first word that mostly has enough.
const WINDOW: usize = 1024;

/// One round's row operations. It ends with as many more rows done as it has pivots.
struct Round {
    /// Its entries in `Rounds::pivots`. The rows before the first of those numbers are done.
    pivots: Range<usize>,
    /// Where its factors start: for each pivot row, its share in every row that is not done.
    factors: usize,
}

/// The row operations so far.
#[derive(Default)]
struct Rounds {
    list: Vec<Round>,
    pivots: Vec<u16>,
    factors: Vec<u8>,
}

#[derive(Default)]
pub struct RankMethod {
    /// The result, in ascending order.
    pub bad_shards: Vec<u16>,
    span: Span<Kernel>,
    rounds: Rounds,
    pivot_rows: ByteMatrix,
    /// H, as the row operations leave it.
    checks: ByteMatrix,
    /// The columns of H that are not zero: at first, and at the end.
    covered: Vec<u64>,
    outside: Vec<u64>,
}

impl Rounds {
    /// Records a span over the rows that are not done.
    fn push(&mut self, span: &Span<Kernel>) -> Result<()> {
        let (done, factors) = (self.pivots.len(), self.factors.len());
        extend(&mut self.pivots, span.pivots().iter().map(|&pivot| (done + pivot) as u16))?;
        (0..span.rank()).try_for_each(|i| extend(&mut self.factors, span.basis(i).iter().copied()))?;
        push(&mut self.list, Round { pivots: done..self.pivots.len(), factors })
    }

    /// Moves each other row that stands where a round's pivots should into the room of a later pivot, which is cleared.
    fn close_gaps(&self, round: usize, mut rows: RowsMut<'_>) {
        let done = self.list[round].pivots.clone();
        let pivots = &self.pivots[done.clone()];
        let others = done.clone().filter(|&row| !pivots.contains(&(row as u16)));
        for (from, to) in others.zip(pivots.iter().map(|&pivot| pivot as usize).filter(|&pivot| pivot >= done.end)) {
            rows.copy_row(from, to);
        }
    }

    /// Sets `rows` to `from`, or to themselves, less their share of a round's pivot rows. `copies` is scratch. Returns
    /// false if it has seen that they are all zero.
    fn subtract(
        &self,
        kernel: Kernel,
        round: usize,
        from: Option<Rows<'_>>,
        mut rows: RowsMut<'_>,
        copies: &mut ByteMatrix,
    ) -> Result<bool> {
        let Round { pivots, factors } = &self.list[round];
        let (pivots, live) = (&self.pivots[pivots.clone()], pivots.start..rows.count());
        let factors = |i: usize| &self.factors[factors + i * live.len()..];
        if let Some(from) = from {
            let inputs = (pivots.len(), |i: usize| from.input(pivots[i].into()));
            let outputs = (rows.only(live.clone()), |j| Start::Row(from.input(live.start + j)));
            return Ok(kernel.multiply(inputs, outputs, factors));
        }
        for start in (0..rows.len()).step_by(PANEL_LEN) {
            let mut rows = rows.columns(start..rows.len().min(start + PANEL_LEN));
            let mut copies = copies.reshape(pivots.len(), rows.len())?;
            for (i, &pivot) in pivots.iter().enumerate() {
                // The product runs on into the padding, where the rows may go on.
                copies.copy_with_padding(i, rows.shared().input(pivot.into()));
            }
            let inputs = (pivots.len(), |i| copies.shared().input(i));
            kernel.multiply(inputs, (rows.only(live.clone()), |_| Start::Itself), factors);
        }
        Ok(true)
    }
}

impl RankMethod {
    pub fn reserve(&mut self, positions: usize, checks: usize, len: usize) -> Result<()> {
        reserve(&mut self.bad_shards, positions)?;
        reserve(&mut self.rounds.list, checks)?;
        reserve(&mut self.rounds.pivots, checks)?;
        reserve(&mut self.rounds.factors, checks * checks)?;
        reserve(&mut self.covered, positions.div_ceil(WORD))?;
        reserve(&mut self.outside, positions.div_ceil(WORD))?;
        self.span.reserve(checks)?;
        self.pivot_rows.reshape(PANEL.min(checks), PANEL_LEN.min(len.max(positions)))?;
        self.checks.reshape(checks, positions).map(drop)
    }

    /// Succeeds if the syndromes have a rank ρ below the number of checks, and exactly ρ shards that may be wrong have
    /// their columns in that span. `work` has the shape of `syndromes`.
    pub fn find(&mut self, context: &Context<'_>, syndromes: Rows<'_>, mut work: RowsMut<'_>) -> Result<bool> {
        let (kernel, full) = (context.codec.kernel, syndromes.count());
        if full > PANEL && self.fails_early(context, syndromes, &mut work)? {
            return Ok(false);
        }
        let rank = self.eliminate(kernel, syndromes, work)?;
        if rank == full {
            return Ok(false);
        }
        self.eliminate_checks(context)?;
        let weights = context.checks.weights();
        refill(&mut self.covered, weights.len().div_ceil(WORD), 0)?;
        refill(&mut self.outside, context.scope.positions().div_ceil(WORD), 0)?;
        kernel.mark_nonzero(weights, &mut self.covered);
        kernel.mark_nonzero(self.checks.rows().only(rank..full), &mut self.outside);
        self.bad_shards.clear();
        for shard in (0..context.scope.shards).filter(|&shard| context.states[shard] == State::Present) {
            let column = context.checks.column_of(shard);
            let is_in = |set: &[u64]| set[column / WORD] >> (column % WORD) & 1 == 1;
            // A shard that no check covers lies in every span, and cannot have caused a syndrome.
            if !is_in(&self.outside) && (column >= weights.len() || is_in(&self.covered)) {
                push(&mut self.bad_shards, shard as u16)?;
            }
        }
        Ok(self.bad_shards.len() == rank)
    }

    /// Looks for a proof of failure that costs far less than the whole elimination. Scattered errors, and garbage in too
    /// many shards, reach full rank in their first columns.
    fn fails_early(&mut self, context: &Context<'_>, syndromes: Rows<'_>, work: &mut RowsMut<'_>) -> Result<bool> {
        let mut is_full = |rows: Range<usize>| {
            let first = 0..2 * rows.len() + WORD;
            if rows.is_empty() || 2 * first.end > syndromes.len() {
                return Ok(false);
            }
            let (syndromes, work) = (syndromes.select(rows.clone(), first.clone()), work.select(rows.clone(), first));
            Ok(self.eliminate(context.codec.kernel, syndromes, work)? == rows.len())
        };
        if context.scope.streams > 0 {
            return is_full(0..syndromes.count());
        }
        // Without coupling, a group of full rank has all its shards in the span, and they are not independent.
        for group in context.groups {
            let rows = group.among(&context.checks.redundant);
            let candidates = context.states[group.shards.clone()].iter().filter(|&&state| state == State::Present);
            if candidates.count() > rows.len() && is_full(rows)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Clears the syndromes in `work`, records the rounds, and returns the rank.
    fn eliminate(&mut self, kernel: Kernel, syndromes: Rows<'_>, mut work: RowsMut<'_>) -> Result<usize> {
        let (full, len) = (syndromes.count(), syndromes.len());
        self.rounds.list.clear();
        self.rounds.pivots.clear();
        self.rounds.factors.clear();
        let mut first_column = 0;
        loop {
            let (round, rank) = (self.rounds.list.len(), self.rounds.pivots.len());
            let rows = if round == 0 { syndromes } else { work.shared() };
            first_column = self.sample(kernel, rows.only(rank..full), first_column, PANEL.min(full - rank))?;
            if self.span.rank() == 0 || rank + self.span.rank() == full {
                return Ok(rank + self.span.rank());
            }
            self.rounds.push(&self.span)?;
            let rest = first_column / WORD * WORD..len;
            let from = (round == 0).then(|| syndromes.columns(rest.clone()));
            if !self.rounds.subtract(kernel, round, from, work.columns(rest.clone()), &mut self.pivot_rows)? {
                return Ok(self.rounds.pivots.len());
            }
            self.rounds.close_gaps(round, work.columns(rest));
        }
    }

    /// Fills the span with columns from `from` on, until its rank is `most` or they keep adding nothing. Returns the first
    /// column that it has not looked at.
    fn sample(&mut self, kernel: Kernel, rows: Rows<'_>, from: usize, most: usize) -> Result<usize> {
        self.span.reset(kernel, rows.count())?;
        // A round costs more with more rows, so it is then worth looking longer.
        let mut misses_left = 2 + rows.count() / 8;
        let first = from / WORD * WORD;
        let later = (first + WORD..rows.len()).step_by(WINDOW).map(|start| start..start + WINDOW);
        for Range { start, end } in std::iter::once(first..first + WORD).chain(later) {
            let window = rows.columns(start..rows.len().min(end));
            let bits = &mut [0; WINDOW / WORD][..window.len().div_ceil(WORD)];
            kernel.mark_nonzero(window, bits);
            for column in ones(bits) {
                misses_left -= usize::from(!self.span.insert(window.column(column))?);
                if self.span.rank() == most || misses_left == 0 {
                    return Ok(start + column + 1);
                }
            }
        }
        Ok(rows.len())
    }

    /// Does the recorded rounds on a copy of H.
    fn eliminate_checks(&mut self, context: &Context<'_>) -> Result<()> {
        let weights = context.checks.weights();
        let mut checks = self.checks.reshape(weights.count(), context.scope.positions())?;
        for check in 0..weights.count() {
            let (dense, identity) = checks.row(check).split_at_mut(weights.len());
            dense.copy_from_slice(weights.row(check));
            identity.fill(0);
            identity[check] = 1;
        }
        let mut last_pivot = 0;
        for (index, round) in self.rounds.list.iter().enumerate() {
            // A pivot row is still zero in the columns of the identity that come after all pivots so far.
            last_pivot = self.rounds.pivots[round.pivots.clone()].iter().copied().fold(last_pivot, u16::max);
            let columns = checks.columns(0..weights.len() + last_pivot as usize + 1);
            self.rounds.subtract(context.codec.kernel, index, None, columns, &mut self.pivot_rows)?;
            self.rounds.close_gaps(index, checks.columns(0..context.scope.positions()));
        }
        Ok(())
    }
}
