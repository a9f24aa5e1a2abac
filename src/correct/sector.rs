//! Corrects one sector whole, or leaves it as it came.

use std::ops::Range;

use super::context::Context;
use super::errors::count_nonzero;
use super::explain::{Damage, Explainer};
use super::power_sums::PowerSums;
use super::report::Outcome;
use super::tally::Tally;
use crate::allocation::{refill, reserve};
use crate::code::Spec;
use crate::error::Result;
use crate::kernel::{ByteMatrix, CachePolicy, View, WORD, count_ones, list_ones};
use crate::plan::State;

/// Damaged columns are packed together when at most one in this many is damaged. Moving a byte costs about as much as
/// decoding that many columns of it.
const SPARSE: usize = 5;

/// Which columns of the sector the rows of syndromes and errors stand for.
enum Columns {
    /// All from this one on.
    From(usize),
    /// Those in `Corrector::packed`.
    Packed,
}

/// Scratch memory for one sector at a time.
#[derive(Default)]
pub struct Corrector {
    syndromes: ByteMatrix,
    bits: Vec<u64>,
    packed: Vec<u32>,
    explainer: Explainer,
}

impl Corrector {
    pub fn reserve_for_clean_sectors(&mut self, spec: &Spec, sector_size: usize) -> Result<()> {
        self.syndromes.reshape(spec.parity_count(), sector_size).map(drop)
    }

    pub fn reserve_for_damage(&mut self, spec: &Spec, sector_size: usize) -> Result<()> {
        let (groups, shards, checks) = (spec.groups.len(), spec.shard_count(), spec.parity_count());
        let most = |of: fn(&crate::code::Cauchy) -> usize| spec.groups.iter().map(of).max().unwrap_or(0);
        let (group_shards, group_checks) = (most(|group| group.shard_count()), most(|group| group.info.global_bound));
        reserve(&mut self.bits, sector_size.div_ceil(WORD))?;
        reserve(&mut self.packed, sector_size / SPARSE + 1)?;
        let Explainer { errors, columns, rank, values, work } = &mut self.explainer;
        errors.reserve(groups, shards, sector_size)?;
        columns.reserve(groups, group_shards, group_checks)?;
        rank.reserve(shards + spec.streams, checks, sector_size)?;
        values.reserve(group_checks)?;
        work.reshape(checks, sector_size).map(drop)
    }

    /// Returns whether the sector at `range` was accepted.
    pub fn correct(
        &mut self,
        context: &Context<'_>,
        maps: &mut PowerSums,
        view: &mut View<'_>,
        range: Range<usize>,
        tally: &mut Tally<'_>,
    ) -> Result<bool> {
        let syndromes = self.syndromes.reshape(context.checks.count(), range.len())?;
        let is_damaged =
            context.checks.program(context.codec).run_range(view, range.clone(), Some(syndromes), context.policy);
        let columns = if is_damaged {
            let Some(columns) = self.explain(context, maps)? else { return Ok(false) };
            columns
        } else {
            self.explainer.errors.begin(context, 0..0, 0)?;
            Columns::From(0)
        };
        let spare_checks = self.explainer.errors.spare_checks(context);
        if spare_checks < context.settings.min_spare_checks {
            return Ok(false);
        }
        tally.accepted(spare_checks);
        if is_damaged {
            self.mend(context, &columns, view, range.clone(), tally);
        }
        if let Some(rebuild) = context.rebuild.filter(|_| !context.settings.locate_only) {
            rebuild.run_range(view, range, None, CachePolicy::default());
        }
        Ok(true)
    }

    /// Narrows the syndromes to the damaged columns, and finds their errors.
    fn explain(&mut self, context: &Context<'_>, maps: &mut PowerSums) -> Result<Option<Columns>> {
        if context.settings.max_errors == 0 {
            return Ok(None);
        }
        let (kernel, all) = (context.codec.kernel, self.syndromes.rows());
        let (len, last) = (all.len(), (all.len() - 1) / WORD * WORD);
        // A sector that is damaged throughout shows it at both ends, and need not be searched.
        let mut ends = [[0]; 2];
        kernel.mark_nonzero(all.columns(0..len.min(WORD)), &mut ends[0]);
        let damaged = count_ones(&ends[0]);
        if damaged > WORD / 2 {
            kernel.mark_nonzero(all.columns(last..len), &mut ends[1]);
        }
        if ends[1] != [0] {
            let damage = Damage { columns: damaged, is_scattered: false };
            return Ok(self.explainer.explain(context, maps, all, damage)?.then_some(Columns::From(0)));
        }
        refill(&mut self.bits, len.div_ceil(WORD), 0)?;
        kernel.mark_nonzero(all, &mut self.bits);
        let damaged = count_ones(&self.bits);
        let first = self.bits.iter().position(|&word| word != 0).unwrap_or(0) * WORD;
        let end = self.bits.iter().rposition(|&word| word != 0).map_or(0, |last| len.min((last + 1) * WORD));
        let is_scattered = damaged * SPARSE <= end - first;
        let (columns, rows) = if is_scattered {
            self.syndromes.rows_mut().pack(list_ones(&self.bits, damaged, &mut self.packed)?);
            (Columns::Packed, 0..damaged)
        } else {
            (Columns::From(first), first..end)
        };
        Ok(self
            .explainer
            .explain(context, maps, self.syndromes.rows().columns(rows), Damage { columns: damaged, is_scattered })?
            .then_some(columns))
    }

    /// Reports the errors, and takes them out of the shards unless they are only to be located.
    fn mend(
        &self,
        context: &Context<'_>,
        columns: &Columns,
        view: &mut View<'_>,
        range: Range<usize>,
        tally: &mut Tally<'_>,
    ) {
        let (kernel, errors) = (context.codec.kernel, &self.explainer.errors);
        for (index, (group, &most)) in
            context.groups.iter().zip(&errors.most_in_group).enumerate().filter(|(_, (_, most))| **most > 0)
        {
            let alone = group.mends_alone(most) || context.scope.streams == 0;
            tally.outcome(context.first_group + index, if alone { Outcome::Local } else { Outcome::Global });
            for suspect in group.among(&errors.suspects) {
                let (shard, row) = (errors.suspects[suspect] as usize, errors.rows.rows().only(suspect..suspect + 1));
                let count = match columns {
                    _ if context.states[shard] != State::Present => 0,
                    _ if context.settings.locate_only => count_nonzero(row.row(0)) as u64,
                    Columns::From(first) => kernel.add_to_buffer(view, shard, range.start + first, row.row(0)),
                    Columns::Packed => {
                        kernel.scatter_to_buffer(view, shard, range.start, &self.packed[..row.len()], row)
                    }
                };
                tally.corrected(context.first_shard + shard, count);
            }
        }
    }
}
