//! Finds error positions that a whole sector shares, and solves for their values on the kernels.

use std::ops::Range;

use super::context::Context;
use super::rows::SectorRows;
use crate::allocation::{assign, push, reserve};
use crate::elimination::Span;
use crate::error::Result;
use crate::kernel::{CachePolicy, Kernel, Output, Program, Slot, View};
use crate::plan::State;

/// After this many sampled columns in a row add nothing to the span, the kernels test all the others at once.
const ENOUGH_SAMPLES: usize = 4;

#[derive(Default)]
pub struct ShardFinder {
    span: Span<Kernel>,
    program: Program,
    others: Vec<u16>,
}

impl ShardFinder {
    pub fn reserve(&mut self, kernel: Kernel, checks: usize) -> Result<()> {
        self.span.reserve(checks)?;
        self.program.reserve(kernel, checks, checks)?;
        reserve(&mut self.others, checks)
    }

    /// Treats `positions` as erasures, and writes their values to the error rows. Returns the first column that they do
    /// not explain, or 0 if their values are not determined.
    pub fn first_misfit(
        &mut self,
        context: &Context<'_>,
        work: &mut SectorRows,
        positions: &[u16],
    ) -> Result<Option<usize>> {
        self.span.reset(context.codec.kernel, work.checks)?;
        for &position in positions {
            if !self.span.insert(context.checks.column(position as usize).iter().copied())? {
                return Ok(Some(0));
            }
        }
        let leftovers = self.project(context.codec.kernel, work, positions.len())?;
        Ok(work.next_nonzero(leftovers, 0))
    }

    /// The rank method of Metzner and Kapturowski. If the sector's syndromes have rank ρ, below the number of checks,
    /// and exactly ρ shards have their check columns in that span, it lists them in `positions` and returns true.
    pub fn by_rank(&mut self, context: &Context<'_>, work: &mut SectorRows, positions: &mut Vec<u16>) -> Result<bool> {
        self.span.reset(context.codec.kernel, work.checks)?;
        let mut outside = work.syndromes();
        while !outside.is_empty() {
            let (mut from, mut misses) = (0, 0);
            while let Some(column) = work.next_nonzero(outside.clone(), from).filter(|_| misses < ENOUGH_SAMPLES) {
                misses = if self.span.insert(work.syndrome(column))? { 0 } else { misses + 1 };
                if self.span.is_full() {
                    return Ok(false);
                }
                from = column + 1;
            }
            outside = self.project(context.codec.kernel, work, 0)?;
        }
        positions.clear();
        for shard in (0..context.scope.shards).filter(|&shard| context.states[shard] == State::Present) {
            // A shard that no check covers lies in every span, and cannot have caused a syndrome.
            let column = context.checks.column(shard);
            if column.iter().any(|&x| x != 0) && self.span.contains(column.iter().copied()) {
                push(positions, shard as u16)?;
            }
        }
        Ok(positions.len() == self.span.rank())
    }

    /// Splits every syndrome into its weights on the span's first `generators`, which go to the error rows, and what lies
    /// outside the span. Returns the rows of the latter, or none if they are all zero.
    fn project(&mut self, kernel: Kernel, work: &mut SectorRows, generators: usize) -> Result<Range<usize>> {
        let Self { span, program, others } = self;
        assign(others, (0..work.checks).filter(|row| !span.pivots().contains(row)).map(|row| row as u16))?;
        work.make_room(work.error_row(generators))?;
        let output = |j: usize| match j.checked_sub(generators) {
            None => Output::set(Slot::row(work.error_row(j))),
            Some(other) => Output::compare(Slot::Row(others[other]), work.leftover_row(other)),
        };
        program.reset(kernel, 0)?;
        program.product(
            (span.rank(), |i| Slot::row(span.pivots()[i])),
            (generators + others.len(), output),
            |i, j| {
                j.checked_sub(generators)
                    .map_or_else(|| span.recipe(i)[j], |other| span.basis(i)[others[other] as usize])
            },
        )?;
        let len = work.len;
        let any = program.run_range(&mut View::empty(len), 0..len, Some(work.rows()), CachePolicy::default());
        Ok(work.leftover_row(0)..work.leftover_row(if any { others.len() } else { 0 }))
    }
}
