//! Chooses between a sector's two explanations: each column's one answer within the bounds, and the rank method's bad
//! shards. docs/promises.md has the rules.

use std::ops::Range;

use super::bounds::{Uniqueness, uniqueness};
use super::column::{Answers, ColumnDecoder};
use super::context::Context;
use super::errors::{Errors, count_nonzero};
use super::lone::find_lone_shard;
use super::power_sums::PowerSums;
use super::rank::RankMethod;
use super::values::ValueSolver;
use crate::error::Result;
use crate::kernel::{ByteMatrix, Rows};

/// The rank method's ρ shards are wrong in *many* columns when each is in ρ + this many.
const MANY_COLUMNS: usize = 16;

/// Scratch memory for explaining sectors.
#[derive(Default)]
pub struct Explainer {
    /// The result.
    pub errors: Errors,
    pub(super) columns: ColumnDecoder,
    pub(super) rank: RankMethod,
    pub(super) values: ValueSolver,
    /// As large as the syndromes, for each of those in turn.
    pub(super) work: ByteMatrix,
}

/// What is known of a sector before it is decoded.
#[derive(Clone, Copy)]
pub struct Damage {
    /// How many columns are damaged. Past 32, it may be too low.
    pub columns: usize,
    /// They lie far apart, so garbage is not the likely cause. That changes only the order of the work.
    pub is_scattered: bool,
}

/// One damaged sector.
struct Sector<'a> {
    scratch: &'a mut Explainer,
    context: &'a Context<'a>,
    maps: &'a mut PowerSums,
    syndromes: Rows<'a>,
}

impl Explainer {
    /// Finds the errors behind `syndromes`. Fails if the sector is to be refused.
    pub fn explain(
        &mut self,
        context: &Context<'_>,
        maps: &mut PowerSums,
        syndromes: Rows<'_>,
        damage: Damage,
    ) -> Result<bool> {
        if !damage.is_scattered && find_lone_shard(context, syndromes, &mut self.errors)? {
            return Ok(true);
        }
        maps.prepare(context)?;
        self.work.reshape(syndromes.count(), syndromes.len())?;
        let mut sector = Sector { scratch: self, context, maps, syndromes };
        // In few columns, the rank method counts only if some column has no answer.
        let is_many = damage.columns > MANY_COLUMNS;
        let early = if damage.is_scattered { Some(sector.decode_all_columns()?) } else { None };
        // A lone error puts its shard's column into the span, so the rank method could only agree with such answers.
        if early == Some(Answers::One) && sector.scratch.errors.most <= 1 {
            return Ok(true);
        }
        if is_many && sector.find_bad_shards()? {
            return sector.weigh_both();
        }
        Ok(match early.map_or_else(|| sector.decode_all_columns(), Ok)? {
            Answers::One => true,
            Answers::Several => false,
            Answers::None => {
                !is_many && sector.find_bad_shards()? && sector.accept_bad_shards(Uniqueness::BeyondBounds)?
            }
        })
    }
}

impl Sector<'_> {
    /// Decides on a sector in which the rank method has found bad shards.
    fn weigh_both(&mut self) -> Result<bool> {
        let uniqueness = uniqueness(self.context.groups, &self.scratch.rank.bad_shards);
        if uniqueness == Uniqueness::Unique {
            return self.accept_bad_shards(uniqueness);
        }
        // With garbage, the first columns nearly always decide. The rest start where their rows' padding ends.
        let len = self.syndromes.len();
        let needed = if uniqueness == Uniqueness::WithinBounds { 2 * self.many() } else { 1 };
        let first = len.min(needed.next_multiple_of(128));
        self.begin_columns()?;
        let mut answers = Answers::One;
        for columns in [0..first, first..len] {
            answers = answers.max(self.decode_columns(columns.clone())?);
            if answers == Answers::None {
                return self.accept_bad_shards(Uniqueness::BeyondBounds);
            }
            // Only columns with one answer have errors here. Many of them may settle a column that has two.
            let mut rows = self.scratch.rank.bad_shards.iter().map(|&shard| shard as usize);
            if uniqueness == Uniqueness::WithinBounds && rows.all(|row| self.is_often_wrong(row, columns.end)) {
                return self.accept_bad_shards(uniqueness);
            }
        }
        if answers == Answers::Several {
            return Ok(false);
        }
        let mut others =
            (0..self.context.scope.shards).filter(|&shard| !self.scratch.rank.bad_shards.contains(&(shard as u16)));
        if others.all(|shard| count_nonzero(self.scratch.errors.rows.rows().row(shard)) == 0) {
            return Ok(true);
        }
        // The two explanations differ.
        if self.solve_bad_shards()? && (0..self.scratch.rank.bad_shards.len()).all(|row| self.is_often_wrong(row, len))
        {
            return Ok(false);
        }
        self.decode_all_columns().map(|_| true)
    }

    fn many(&self) -> usize {
        self.scratch.rank.bad_shards.len() + MANY_COLUMNS
    }

    /// Whether a row of the errors has many among its first `len` columns.
    fn is_often_wrong(&self, row: usize, len: usize) -> bool {
        count_nonzero(&self.scratch.errors.rows.rows().row(row)[..len]) >= self.many()
    }

    /// Whether the rank method has an explanation that the caller allows.
    fn find_bad_shards(&mut self) -> Result<bool> {
        let (Explainer { rank, work, .. }, settings) = (&mut *self.scratch, self.context.settings);
        Ok(settings.rank_method
            && rank.find(self.context, self.syndromes, work.rows_mut())?
            && rank.bad_shards.len() <= settings.max_errors)
    }

    fn solve_bad_shards(&mut self) -> Result<bool> {
        let Explainer { errors, rank, values, work, .. } = self.scratch;
        errors.begin(self.context, rank.bad_shards.iter().copied(), self.syndromes.len())?;
        values.solve(self.context, self.maps, self.syndromes, work.rows_mut(), errors)
    }

    fn accept_bad_shards(&mut self, uniqueness: Uniqueness) -> Result<bool> {
        let solved = self.solve_bad_shards()?;
        match uniqueness {
            Uniqueness::BeyondBounds => self.scratch.errors.count_as_bad_shards(self.context),
            _ => self.scratch.errors.count_by_column(self.context),
        }
        Ok(solved)
    }

    fn begin_columns(&mut self) -> Result<()> {
        self.scratch.errors.begin(self.context, 0..self.context.scope.shards as u16, self.syndromes.len())
    }

    fn decode_columns(&mut self, range: Range<usize>) -> Result<Answers> {
        let Explainer { errors, columns, work, .. } = self.scratch;
        columns.decode(self.context, self.maps, (self.syndromes, range), work.rows_mut(), errors)
    }

    fn decode_all_columns(&mut self) -> Result<Answers> {
        self.begin_columns()?;
        self.decode_columns(0..self.syndromes.len())
    }
}
