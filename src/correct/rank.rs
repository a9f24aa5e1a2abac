//! The rank method of Metzner and Kapturowski, which finds shards that are wrong all through a sector.
//!
//! The sector's syndromes are the columns of S = H·E. If E has ρ nonzero rows and they are independent, S spans the same
//! space as those shards' columns of H. Row operations that clear S, done to H as well, then clear exactly those:
//!
//! ```text
//! until S = 0:
//!     take a few independent columns of S, and bring them to reduced echelon form
//!     subtract the pivot rows from all rows of [S | H], which clears those columns and the pivot rows themselves
//! ```
//!
//! This is blocked Gaussian elimination, and nearly all its work is in matrix products. A few bad shards take one round.

use super::context::Context;
use crate::allocation::{push, refill, reserve};
use crate::elimination::Span;
use crate::error::Result;
use crate::kernel::{ByteMatrix, Kernel, Rows, RowsMut, Start, WORD, ones};
use crate::plan::State;

/// The most columns that one round takes.
const PANEL: usize = 32;
/// Its pivot rows are copied in lengths of this, which stay in the second-level cache.
const PANEL_LEN: usize = 4096;
/// Columns are searched so many at a time.
const WINDOW: usize = 512;

#[derive(Default)]
pub struct RankMethod {
    /// The result, in ascending order.
    pub bad_shards: Vec<u16>,
    span: Span<Kernel>,
    pivot_rows: ByteMatrix,
    /// H, as the row operations leave it.
    checks: ByteMatrix,
    /// The columns of H that are not zero: at first, and at the end.
    covered: Vec<u64>,
    outside: Vec<u64>,
}

/// Whether H is cleared along with S.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Rank,
    RankAndChecks,
}

impl RankMethod {
    pub fn reserve(&mut self, positions: usize, checks: usize, len: usize) -> Result<()> {
        reserve(&mut self.bad_shards, positions)?;
        reserve(&mut self.covered, positions.div_ceil(WORD))?;
        reserve(&mut self.outside, positions.div_ceil(WORD))?;
        self.span.reserve(checks)?;
        self.pivot_rows.reshape(PANEL.min(checks), PANEL_LEN.min(len.max(positions)))?;
        self.checks.reshape(checks, positions).map(drop)
    }

    /// Succeeds if the syndromes have a rank ρ below the number of checks, and exactly ρ shards that may be wrong have
    /// their columns in that span. `work` has the shape of `syndromes`.
    pub fn find(&mut self, context: &Context<'_>, syndromes: Rows<'_>, mut work: RowsMut<'_>) -> Result<bool> {
        // Scattered errors reach full rank in their first columns, and need no work on the others.
        let (full, first) = (syndromes.count(), 0..2 * syndromes.count());
        if full > PANEL
            && 2 * first.end <= syndromes.len()
            && self.eliminate(context, syndromes.columns(first.clone()), work.columns(first), Goal::Rank)? == full
        {
            return Ok(false);
        }
        let rank = self.eliminate(context, syndromes, work, Goal::RankAndChecks)?;
        if rank == full {
            return Ok(false);
        }
        let (kernel, weights) = (context.codec.kernel, context.checks.weights());
        refill(&mut self.covered, weights.len().div_ceil(WORD), 0)?;
        refill(&mut self.outside, context.scope.positions().div_ceil(WORD), 0)?;
        kernel.mark_nonzero(weights, &mut self.covered);
        kernel.mark_nonzero(self.checks.rows(), &mut self.outside);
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

    /// Returns the rank of the syndromes, which are cleared in `work`.
    fn eliminate(
        &mut self,
        context: &Context<'_>,
        syndromes: Rows<'_>,
        mut work: RowsMut<'_>,
        goal: Goal,
    ) -> Result<usize> {
        let (kernel, independent, len) = (context.codec.kernel, context.checks.independent.len(), syndromes.len());
        let (mut rank, mut cleared, mut last_pivot) = (0, 0, 0);
        loop {
            let is_first = rank == 0;
            cleared = self.sample(kernel, if is_first { syndromes } else { work.shared() }, cleared, rank)?;
            rank += self.span.rank();
            if self.span.rank() == 0 || rank == syndromes.count() {
                return Ok(rank);
            }
            let rest = cleared / WORD * WORD..len;
            self.subtract_pivots(kernel, is_first.then(|| syndromes.columns(rest.clone())), work.columns(rest))?;
            if goal == Goal::RankAndChecks {
                if is_first {
                    self.copy_checks(context)?;
                }
                // A row of the identity has changed only in the columns of earlier pivots.
                last_pivot = self.span.pivots().iter().copied().fold(last_pivot, usize::max);
                let mut checks = std::mem::take(&mut self.checks);
                let result =
                    self.subtract_pivots(kernel, None, checks.rows_mut().columns(0..independent + last_pivot + 1));
                self.checks = checks;
                result?;
            }
        }
    }

    /// Fills the span with columns from `from` on, until it is large or they keep adding nothing. Returns the first column
    /// that it has not looked at.
    fn sample(&mut self, kernel: Kernel, rows: Rows<'_>, from: usize, rank: usize) -> Result<usize> {
        self.span.reset(kernel, rows.count())?;
        // A round costs more with more rows, so it is then worth looking longer.
        let (most, mut misses_left) = (PANEL.min(rows.count() - rank), 2 + rows.count() / 8);
        for start in (from / WORD * WORD..rows.len()).step_by(WINDOW) {
            let window = rows.columns(start..rows.len().min(start + WINDOW));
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

    /// Sets `rows` to `from`, or to themselves, less their share of the span's pivot rows.
    fn subtract_pivots(&mut self, kernel: Kernel, from: Option<Rows<'_>>, mut rows: RowsMut<'_>) -> Result<()> {
        let (span, share) = (&self.span, |i: usize| self.span.basis(i));
        if let Some(from) = from {
            let pivots = (span.rank(), |i: usize| from.input(span.pivots()[i]));
            kernel.multiply(pivots, (rows, |j| Start::Row(from.input(j))), share);
            return Ok(());
        }
        for start in (0..rows.len()).step_by(PANEL_LEN) {
            let mut rows = rows.columns(start..rows.len().min(start + PANEL_LEN));
            let mut pivots = self.pivot_rows.reshape(span.rank(), rows.len())?;
            for (i, &pivot) in span.pivots().iter().enumerate() {
                // The product runs on into the padding, where the identity goes on.
                pivots.copy_with_padding(i, rows.shared().input(pivot));
            }
            let pivots = pivots.shared();
            kernel.multiply(
                (span.rank(), |i| pivots.input(i)),
                (rows.columns(0..pivots.len()), |_| Start::Itself),
                share,
            );
        }
        Ok(())
    }

    fn copy_checks(&mut self, context: &Context<'_>) -> Result<()> {
        let weights = context.checks.weights();
        let mut checks = self.checks.reshape(weights.count(), context.scope.positions())?;
        for check in 0..weights.count() {
            let (dense, identity) = checks.row(check).split_at_mut(weights.len());
            dense.copy_from_slice(weights.row(check));
            identity.fill(0);
            identity[check] = 1;
        }
        Ok(())
    }
}
