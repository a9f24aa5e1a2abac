//! Finds error places that a whole sector shares, and solves for their values on the kernels.

use std::ops::Range;

use super::sheet::Sheet;
use super::workspace::Setting;
use crate::error::Result;
use crate::kernel::{Kernel, Output, Pace, Program, Slot, View};
use crate::matrix::Span;
use crate::memory::{assign, push, reserve};
use crate::plan::State;

/// After this many sampled columns in a row add nothing to the span, the kernels test all the others at once.
const ENOUGH_SAMPLES: usize = 4;

#[derive(Default)]
pub struct PlaceFinder {
    span: Span<Kernel>,
    program: Program,
    others: Vec<u16>,
}

impl PlaceFinder {
    pub fn reserve(&mut self, kernel: Kernel, checks: usize) -> Result<()> {
        self.span.reserve(checks)?;
        self.program.reserve(kernel, checks, checks)?;
        reserve(&mut self.others, checks)
    }

    /// Treats `places` as erasures, and writes their values to the error rows. Returns the first column that they do
    /// not explain, or 0 if their values are not determined.
    pub fn first_misfit(&mut self, setting: &Setting<'_>, sheet: &mut Sheet, places: &[u16]) -> Result<Option<usize>> {
        self.span.reset(setting.codec.kernel, sheet.checks)?;
        for &place in places {
            if !self.span.insert(setting.checks.column(place as usize).iter().copied())? {
                return Ok(Some(0));
            }
        }
        let leftovers = self.project(setting.codec.kernel, sheet, places.len())?;
        Ok(sheet.next_nonzero(leftovers, 0))
    }

    /// The rank method of Metzner and Kapturowski. If the sector's syndromes have rank ρ, below the number of checks,
    /// and exactly ρ shards have their check columns in that span, it lists them in `places` and returns true.
    pub fn by_rank(&mut self, setting: &Setting<'_>, sheet: &mut Sheet, places: &mut Vec<u16>) -> Result<bool> {
        self.span.reset(setting.codec.kernel, sheet.checks)?;
        let mut outside = sheet.syndromes();
        while !outside.is_empty() {
            let (mut from, mut misses) = (0, 0);
            while let Some(column) = sheet.next_nonzero(outside.clone(), from).filter(|_| misses < ENOUGH_SAMPLES) {
                misses = if self.span.insert(sheet.syndrome(column))? { 0 } else { misses + 1 };
                if self.span.is_full() {
                    return Ok(false);
                }
                from = column + 1;
            }
            outside = self.project(setting.codec.kernel, sheet, 0)?;
        }
        places.clear();
        for shard in (0..setting.scope.shards).filter(|&shard| setting.states[shard] == State::Present) {
            // A shard that no check covers lies in every span, and cannot have caused a syndrome.
            let column = setting.checks.column(shard);
            if column.iter().any(|&x| x != 0) && self.span.contains(column.iter().copied()) {
                push(places, shard as u16)?;
            }
        }
        Ok(places.len() == self.span.rank())
    }

    /// Splits every syndrome into its weights on the span's first `members`, which go to the error rows, and what lies
    /// outside the span. Returns the rows of the latter, or none if they are all zero.
    fn project(&mut self, kernel: Kernel, sheet: &mut Sheet, members: usize) -> Result<Range<usize>> {
        let Self { span, program, others } = self;
        assign(others, (0..sheet.checks).filter(|row| !span.pivots().contains(row)).map(|row| row as u16))?;
        sheet.make_room(sheet.error_row(members))?;
        let output = |j: usize| match j.checked_sub(members) {
            None => Output::set(Slot::row(sheet.error_row(j))),
            Some(other) => Output::compare(Slot::Row(others[other]), sheet.leftover_row(other)),
        };
        program.reset(kernel, 0)?;
        program.product((span.rank(), |i| Slot::row(span.pivots()[i])), (members + others.len(), output), |i, j| {
            j.checked_sub(members).map_or_else(|| span.recipe(i)[j], |other| span.basis(i)[others[other] as usize])
        })?;
        let len = sheet.len;
        let any = program.run_range(&mut View::empty(len), 0..len, Some(sheet.rows()), Pace::default());
        Ok(sheet.leftover_row(0)..sheet.leftover_row(if any { others.len() } else { 0 }))
    }
}
