//! Corrects one sector whole, or leaves it as it came.

use std::ops::Range;

use super::bounds::{Uniqueness, uniqueness};
use super::column::{ColumnDecoder, Stages};
use super::context::Context;
use super::rank::ShardFinder;
use super::report::Outcome;
use super::rows::SectorRows;
use super::tally::Tally;
use crate::allocation::{refill, reserve};
use crate::error::Result;
use crate::kernel::{CachePolicy, Kernel, View};

/// How a sector's errors were found.
#[derive(Clone, Copy, PartialEq)]
enum Finding {
    /// Every column is within the bounds, where an error takes two checks.
    Columns,
    /// Only the rank method explains it, and a bad shard takes one check.
    Rank,
}

/// How many answers within the bounds the worst column of a sector has.
enum Answers {
    One,
    Several,
    None,
}

const UNSUSPECTED: u16 = u16::MAX;

/// The rank method's ρ shards count as an explanation when each is wrong in ρ + this many columns.
const MANY_COLUMNS: usize = 16;

/// Scratch memory for one sector at a time.
#[derive(Default)]
pub struct Corrector {
    work: SectorRows,
    decoder: ColumnDecoder,
    finder: ShardFinder,
    /// The positions that have an error row, in the order of those rows.
    suspects: Vec<u16>,
    /// For each position, its index among the suspects.
    suspect_index: Vec<u16>,
    by_rank: Vec<u16>,
    /// For each of those, the columns whose one answer blames it.
    witnesses: Vec<u32>,
    errors_in_column: Vec<u16>,
}

impl Corrector {
    /// Makes room for clean sectors, and if `shards` is nonzero for any damage among that many.
    pub fn reserve(&mut self, kernel: Kernel, checks: usize, shards: usize, sector_size: usize) -> Result<()> {
        self.work.shape(checks, sector_size)?;
        if shards == 0 {
            return Ok(());
        }
        self.work.make_room(self.work.error_row(shards))?;
        self.decoder.reserve(checks, true)?;
        self.finder.reserve(kernel, checks)?;
        [&mut self.suspects, &mut self.suspect_index, &mut self.by_rank]
            .into_iter()
            .try_for_each(|list| reserve(list, shards))?;
        reserve(&mut self.witnesses, shards)?;
        reserve(&mut self.errors_in_column, sector_size)
    }

    /// Returns whether the sector at `range` was accepted.
    pub fn correct(
        &mut self,
        context: &Context<'_>,
        stages: &mut Stages,
        view: &mut View<'_>,
        range: Range<usize>,
        tally: &mut Tally<'_>,
    ) -> Result<bool> {
        self.work.shape(context.checks.count(), range.len())?;
        self.suspects.clear();
        let policy = context.policy;
        let mut finding = Finding::Columns;
        if context.checks.program(context.codec).run_range(view, range.clone(), Some(self.work.rows()), policy) {
            let Some(found) = self.locate(context, stages)? else { return Ok(false) };
            finding = found;
        }
        let spare = self.spare_checks(context, finding)?;
        if spare < context.settings.min_spare_checks {
            return Ok(false);
        }
        self.account(context, finding, tally)?;
        tally.accepted(spare);
        if !context.settings.locate_only {
            for (index, &position) in self.suspects.iter().enumerate() {
                view.add_to(position as usize, range.start, self.work.row(self.work.error_row(index)));
            }
            if let Some(rebuild) = context.rebuild {
                rebuild.run_range(view, range, None, CachePolicy::default());
            }
        }
        Ok(true)
    }

    /// Fills in the suspects and their error rows.
    ///
    /// There are two explanations: each column's one answer within the bounds, and the rank method's bad shards. Where
    /// both count and they differ, the sector is refused.
    fn locate(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<Option<Finding>> {
        let cap = context.settings.max_errors;
        if cap == 0 {
            return Ok(None);
        }
        self.decoder.reserve(self.work.checks, false)?;
        reserve(&mut self.suspects, context.scope.shards)?;
        let shared = self.find_shared_positions(context, stages)?;
        if shared && self.suspects.len() == 1 {
            return Ok(Some(Finding::Columns));
        }
        let ranked = context.settings.rank_method
            && self.finder.by_rank(context, &mut self.work, &mut self.by_rank)?
            && self.by_rank.len() <= cap;
        let within = ranked && uniqueness(context.groups, &self.by_rank) <= Uniqueness::Within;
        if !shared && within && self.is_witnessed(context, stages)? && self.solve_by_rank(context)? {
            return Ok(Some(Finding::Columns));
        }
        Ok(match if shared { Answers::One } else { self.decode_each_column(context, stages)? } {
            Answers::One if !ranked || self.suspects.iter().all(|shard| self.by_rank.contains(shard)) => {
                Some(Finding::Columns)
            }
            Answers::One if self.solve_by_rank(context)? && self.is_wrong_in_many_columns() => None,
            // The rank method's values have replaced those of the columns.
            Answers::One => self.decode_each_column(context, stages).map(|_| Some(Finding::Columns))?,
            // The damage may be within the bounds, and then the rank method's answer would be a guess.
            Answers::Several => None,
            Answers::None => (ranked && self.solve_by_rank(context)?).then_some(Finding::Rank),
        })
    }

    fn solve_by_rank(&mut self, context: &Context<'_>) -> Result<bool> {
        self.suspects.clone_from(&self.by_rank);
        Ok(self.finder.first_misfit(context, &mut self.work, &self.suspects)?.is_none())
    }

    fn is_wrong_in_many_columns(&self) -> bool {
        let count = self.suspects.len();
        (0..count)
            .all(|index| count_nonzero(self.work.row(self.work.error_row(index))) >= (count + MANY_COLUMNS) as u64)
    }

    /// Whether many columns with one answer blame each of the rank method's shards. Only then may those shards settle a
    /// column that has a second answer.
    fn is_witnessed(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<bool> {
        refill(&mut self.witnesses, self.by_rank.len(), 0)?;
        let mut from = 0;
        while self.witnesses.iter().any(|&count| (count as usize) < self.by_rank.len() + MANY_COLUMNS) {
            let Some(column) = self.work.next_nonzero(self.work.syndromes(), from) else { return Ok(false) };
            from = column + 1;
            if self.decode_column(context, stages, column)? {
                let blamed = self.decoder.faults.iter().filter_map(|fault| self.by_rank.binary_search(&fault.0).ok());
                blamed.for_each(|index| self.witnesses[index] += 1);
            }
        }
        Ok(true)
    }

    #[inline]
    fn decode_column(&mut self, context: &Context<'_>, stages: &mut Stages, column: usize) -> Result<bool> {
        self.decoder.syndrome.clear();
        self.decoder.syndrome.extend(self.work.syndrome(column));
        Ok(self.decoder.decode(context, stages)? && self.decoder.faults.len() <= context.settings.max_errors)
    }

    /// Decodes only the columns that the positions found so far do not explain, while those are few enough to be certain.
    fn find_shared_positions(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<bool> {
        let mut misfit = self.work.next_nonzero(self.work.syndromes(), 0);
        while let Some(column) = misfit {
            if !self.decode_column(context, stages, column)? {
                return Ok(false);
            }
            let known = self.suspects.len();
            for (position, _) in &self.decoder.faults {
                if !self.suspects.contains(position) {
                    self.suspects.push(*position);
                }
            }
            let allowed = known + 1..=context.settings.max_errors;
            if !allowed.contains(&self.suspects.len())
                || uniqueness(context.groups, &self.suspects) != Uniqueness::Certain
            {
                return Ok(false);
            }
            misfit = self.finder.first_misfit(context, &mut self.work, &self.suspects)?;
        }
        Ok(true)
    }

    fn decode_each_column(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<Answers> {
        self.suspects.clear();
        refill(&mut self.suspect_index, context.scope.shards, UNSUSPECTED)?;
        let (mut from, mut answers) = (0, Answers::One);
        while let Some(column) = self.work.next_nonzero(self.work.syndromes(), from) {
            from = column + 1;
            if !self.decode_column(context, stages, column)? {
                if !self.decoder.ambiguous {
                    return Ok(Answers::None);
                }
                answers = Answers::Several;
                continue;
            }
            for &(position, value) in &self.decoder.faults {
                let index = &mut self.suspect_index[position as usize];
                if *index == UNSUSPECTED {
                    *index = self.suspects.len() as u16;
                    self.suspects.push(position);
                    let row = self.work.error_row(*index as usize);
                    self.work.make_room(row + 1)?;
                    self.work.row_mut(row).fill(0);
                }
                self.work.row_mut(self.work.error_row(*index as usize))[column] = value;
            }
        }
        Ok(answers)
    }

    /// The checks that confirm the suspects' errors, beyond those spent on finding them.
    fn spare_checks(&mut self, context: &Context<'_>, finding: Finding) -> Result<u64> {
        let checks_each = if finding == Finding::Rank { 1 } else { 2 };
        let total = self.most_errors(finding, 0..context.scope.shards)?;
        let mut spare = self.work.checks.saturating_sub(checks_each * total);
        for bounds in context.groups {
            let errors = self.most_errors(finding, bounds.shards.clone())?;
            // The checks of other groups say nothing about this one.
            if errors > 0 || bounds.rebuilds {
                spare = spare.min(bounds.global.unwrap_or(0).saturating_sub(checks_each * errors));
            }
        }
        Ok(spare as u64)
    }

    /// Reports an accepted sector.
    fn account(&mut self, context: &Context<'_>, finding: Finding, tally: &mut Tally<'_>) -> Result<()> {
        for (index, bounds) in context.groups.iter().enumerate() {
            let errors = self.most_errors(finding, bounds.shards.clone())?;
            if errors > 0 {
                let alone = bounds.mends_alone(errors) || context.scope.streams == 0;
                tally.outcome(context.first_group + index, if alone { Outcome::Local } else { Outcome::Global });
            }
        }
        for (index, &position) in self.suspects.iter().enumerate() {
            tally.corrected(
                context.first_shard + position as usize,
                count_nonzero(self.work.row(self.work.error_row(index))),
            );
        }
        Ok(())
    }

    /// The most errors that one column has in `shards`. The rank method spends its checks on all columns alike.
    fn most_errors(&mut self, finding: Finding, shards: Range<usize>) -> Result<usize> {
        let rows = || (0..self.suspects.len()).filter(|&index| shards.contains(&(self.suspects[index] as usize)));
        let count = rows().count();
        if count < 2 || finding == Finding::Rank {
            return Ok(count);
        }
        refill(&mut self.errors_in_column, self.work.len, 0)?;
        for row in rows().map(|index| self.work.row(self.work.error_row(index))) {
            self.errors_in_column.iter_mut().zip(row).for_each(|(errors, &x)| *errors += (x != 0) as u16);
        }
        Ok(self.errors_in_column.iter().fold(0, |most, &errors| errors.max(most)) as usize)
    }
}

/// Counts in chunks whose count fits a byte, which the compiler turns into vector code.
fn count_nonzero(bytes: &[u8]) -> u64 {
    bytes
        .chunks(224)
        .map(|chunk| u64::from(chunk.iter().fold(0u8, |count, &x| count.wrapping_add((x != 0) as u8))))
        .sum()
}
