//! Decodes each column by itself, many side by side: Algorithms 2 and 3 of Yang, Hareedy, Calderbank and Dolecek.
//!
//! ```text
//! for each group:  êᵍ = the errors that explain its local sums, or the group is stuck
//! t = the global checks, less the share of all ê
//! if no group is stuck and t = 0:  ê is the answer
//! for each group h that may be the heavy one:          the stuck one; any, if none is; none, if two are
//!     decode its heavy sums, from its local sums and t + the share of êʰ
//! ```
//!
//! A local decoder can return a wrong word instead of failing, which is why every group may be heavy. A column in which
//! two of them decode has two answers. The columns that try one group are first packed into full vectors, if few do.

use std::ops::Range;

use super::context::Context;
use super::errors::Errors;
use super::power_sums::PowerSums;
use crate::allocation::{refill, reserve};
use crate::elimination::Span;
use crate::error::Result;
use crate::kernel::{ByteMatrix, Decoded, Kernel, Rows, RowsMut, Start, WORD, count_ones, list_ones, ones, to_mask};

/// So many columns at a time go through all steps, which keeps their rows cached and ends a hopeless sector early.
const TILE: usize = 2048;

/// The columns that try a heavy group are packed when at most one in this many does.
const SPARSE: usize = 10;

/// A set of a tile's columns.
type Set = [u64; TILE / WORD];
const EMPTY: Set = [0; TILE / WORD];

fn combine(a: Set, b: Set, operation: impl Fn(u64, u64) -> u64) -> Set {
    std::array::from_fn(|word| operation(a[word], b[word]))
}

/// The columns that are in one of several sets, and in two.
#[derive(Default)]
struct Multiset {
    once: Set,
    twice: Set,
}

impl Multiset {
    fn add(&mut self, set: Set) {
        self.twice = combine(self.twice, combine(self.once, set, |a, b| a & b), |a, b| a | b);
        self.once = combine(self.once, set, |a, b| a | b);
    }
}

/// How many answers within the bounds the worst column has. A lone answer that passes the cap counts as none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Answers {
    One,
    Several,
    None,
}

/// The rows of one tile.
struct Tile<'a> {
    syndromes: Rows<'a>,
    /// The local sums of all groups, then the global checks.
    sums: RowsMut<'a>,
    /// A row for each shard.
    errors: RowsMut<'a>,
}

/// Scratch memory for decoding columns.
#[derive(Default)]
pub struct ColumnDecoder {
    /// For each group, the number of its errors in each column, and the columns in which it is stuck.
    weights: ByteMatrix,
    stuck: Vec<Set>,
    totals: Vec<u16>,
    /// The columns that try one group as the heavy one, and their rows.
    packed: Vec<u32>,
    heavy_rows: ByteMatrix,
    lanes: ByteMatrix,
    span: Span<Kernel>,
}

impl ColumnDecoder {
    /// Makes room for groups of up to so many shards and checks.
    pub fn reserve(&mut self, groups: usize, shards: usize, checks: usize) -> Result<()> {
        self.weights.reshape(groups, TILE)?;
        reserve(&mut self.stuck, groups)?;
        reserve(&mut self.totals, TILE)?;
        reserve(&mut self.packed, TILE / SPARSE + 1)?;
        self.heavy_rows.reshape(3 * checks + shards + 1, TILE)?;
        Kernel::reserve_decoding(&mut self.lanes, checks)?;
        self.span.reserve(checks)
    }

    /// Decodes some `columns` into `errors`, which has a row for each shard. An ambiguous column is left without any.
    /// `work` has the shape of `syndromes`.
    pub fn decode(
        &mut self,
        context: &Context<'_>,
        maps: &mut PowerSums,
        (syndromes, columns): (Rows<'_>, Range<usize>),
        mut work: RowsMut<'_>,
        errors: &mut Errors,
    ) -> Result<Answers> {
        let mut answers = Answers::One;
        for start in columns.clone().step_by(TILE) {
            let tile = start..columns.end.min(start + TILE);
            let mut rows = errors.rows.rows_mut();
            let mut tile = Tile {
                syndromes: syndromes.columns(tile.clone()),
                sums: work.columns(0..tile.len()),
                errors: rows.columns(tile),
            };
            answers = answers.max(self.decode_tile(context, maps, &mut tile)?);
            if answers == Answers::None || self.count_errors(context, errors)? > context.settings.max_errors {
                return Ok(Answers::None);
            }
        }
        Ok(answers)
    }

    fn decode_tile(&mut self, context: &Context<'_>, maps: &mut PowerSums, tile: &mut Tile<'_>) -> Result<Answers> {
        let stuck = self.decode_locally(context, maps, tile)?;
        let pending = combine(stuck.once, Self::check_globally(context, maps, tile), |a, b| a | b);
        if pending == EMPTY {
            return Ok(Answers::One);
        }
        // A group that its erasures leave with no check of its own is stuck too, in a column that needs a heavy group.
        let overdrawn = context.groups.iter().filter(|group| group.local.is_none()).count();
        if stuck.twice != EMPTY || overdrawn + usize::from(stuck.once != EMPTY) > 1 || maps.global_checks.is_empty() {
            return Ok(Answers::None);
        }
        let open = combine(pending, stuck.once, |pending, stuck| pending & !stuck);
        let mut answered = Multiset::default();
        for (index, group) in context.groups.iter().enumerate() {
            let candidates = combine(open, self.stuck[index], |a, b| a | b);
            if let Some(checks) =
                group.global.filter(|_| candidates != EMPTY && (overdrawn == 0 || group.local.is_none()))
            {
                answered.add(self.decode_heavy(context, maps, tile, (index, checks), candidates)?);
            }
        }
        if answered.once != pending {
            return Ok(Answers::None);
        }
        for mut rows in [tile.errors.columns(0..tile.syndromes.len()), self.weights.rows_mut()] {
            for column in ones(&answered.twice) {
                (0..rows.count()).for_each(|row| rows.row(row)[column] = 0);
            }
        }
        Ok(if answered.twice == EMPTY { Answers::One } else { Answers::Several })
    }

    /// Decodes every group alone. Returns the columns in which groups are stuck.
    fn decode_locally(&mut self, context: &Context<'_>, maps: &PowerSums, tile: &mut Tile<'_>) -> Result<Multiset> {
        let (kernel, len) = (context.codec.kernel, tile.syndromes.len());
        let (mut weights, mut stuck) = (self.weights.reshape(context.groups.len(), len)?, Multiset::default());
        refill(&mut self.stuck, context.groups.len(), EMPTY)?;
        for (index, group) in context.groups.iter().enumerate() {
            maps.compute_local(kernel, index, tile.syndromes, tile.sums.only(maps.local_rows(index)));
            let decoded = Decoded {
                errors: tile.errors.only(group.shards.clone()),
                weights: weights.only(index..index + 1),
                failed: &mut self.stuck[index][..len.div_ceil(WORD)],
            };
            let sums = tile.sums.shared().only(maps.local_rows(index));
            kernel.decode(sums, maps.local_symbols(context, index), decoded, &mut self.lanes)?;
            stuck.add(self.stuck[index]);
        }
        Ok(stuck)
    }

    /// Computes t, and returns the columns in which it is not zero.
    fn check_globally(context: &Context<'_>, maps: &PowerSums, tile: &mut Tile<'_>) -> Set {
        let (rows, mut nonzero) = (global_rows(maps, tile), EMPTY);
        if !rows.is_empty() {
            let start = |j: usize| Start::Row(tile.syndromes.input(maps.global_checks[j] as usize));
            let guessed = |shard: usize| maps.can_guess(shard).then_some(shard);
            maps.add_to_global(
                context.codec.kernel,
                (tile.errors.shared(), guessed),
                (tile.sums.only(rows.clone()), start),
            );
            let words = tile.syndromes.len().div_ceil(WORD);
            context.codec.kernel.mark_nonzero(tile.sums.shared().only(rows), &mut nonzero[..words]);
        }
        nonzero
    }

    /// Tries a group with so many checks as the heavy one. Replaces its errors in those `candidates` that decode, and
    /// returns them.
    fn decode_heavy(
        &mut self,
        context: &Context<'_>,
        maps: &mut PowerSums,
        tile: &mut Tile<'_>,
        (index, checks): (usize, usize),
        candidates: Set,
    ) -> Result<Set> {
        let (kernel, shards) = (context.codec.kernel, context.groups[index].shards.clone());
        let heavy = maps.heavy(context, index, checks, &mut self.span)?;
        let (local, global) = (maps.local_rows(index), global_rows(maps, tile));
        let (observed, len) = (local.len() + global.len(), tile.syndromes.len());
        let result_count = heavy.count + observed - heavy.rank;
        let rows = self.heavy_rows.reshape(observed + result_count + shards.len() + 1, len)?;
        let (mut observations, mut rows) = rows.split_at(observed);

        let sums = tile.sums.shared();
        local.clone().enumerate().for_each(|(to, from)| observations.row(to).copy_from_slice(sums.row(from)));
        let guessed = |i: usize| maps.can_guess(shards.start + i).then_some(shards.start + i);
        let start = |j: usize| Start::Row(sums.input(global.start + j));
        let guess = tile.errors.shared().only(shards.clone());
        maps.add_to_global(context.codec.kernel, (guess, guessed), (observations.only(local.len()..observed), start));
        reserve(&mut self.packed, TILE / SPARSE + 1)?;
        let count = count_ones(&candidates);
        let packed = (count * SPARSE <= len).then(|| list_ones(&candidates, count, &mut self.packed)).transpose()?;
        packed.iter().for_each(|packed| observations.pack(packed));
        let count = packed.as_ref().map_or(len, |packed| packed.len());

        let (mut results, rows) = rows.columns(0..count).split_at(result_count);
        let (mut errors, mut weights) = rows.split_at(shards.len());
        let mut failed = EMPTY;
        let failed = &mut failed[..count.div_ceil(WORD)];
        maps.compute_heavy(kernel, heavy, observations.shared().columns(0..count), results.columns(0..count));
        let decoded = Decoded { errors: errors.columns(0..count), weights: weights.columns(0..count), failed };
        let symbols = maps.heavy_symbols(heavy, shards.len());
        kernel.decode(results.shared().only(0..heavy.count), symbols, decoded, &mut self.lanes)?;
        kernel.mark_nonzero(results.shared().only(heavy.count..result_count), failed);

        let (mut all_weights, mut answered) = (self.weights.rows_mut(), candidates);
        let results =
            [(errors.shared(), tile.errors.only(shards)), (weights.shared(), all_weights.only(index..index + 1))];
        if let Some(packed) = packed {
            for lane in ones(failed) {
                let column = std::mem::replace(&mut packed[lane], FAILED) as usize;
                answered[column / WORD] &= !(1 << (column % WORD));
            }
            results.into_iter().filter(|_| answered != EMPTY).for_each(|(from, mut to)| to.unpack(from, packed));
        } else {
            answered.iter_mut().zip(failed).for_each(|(answered, failed)| *answered &= !*failed);
            let mut mask = [0; TILE];
            to_mask(&answered, &mut mask);
            results.into_iter().filter(|_| answered != EMPTY).for_each(|(from, mut to)| to.merge(from, &mask));
        }
        Ok(answered)
    }

    /// Enters the tile's weights into `errors`, and returns the most errors in any column so far.
    fn count_errors(&mut self, context: &Context<'_>, errors: &mut Errors) -> Result<usize> {
        let weights = self.weights.rows();
        for (index, (most, group)) in errors.most_in_group.iter_mut().zip(context.groups).enumerate() {
            if 2 * (*most + 1) <= group.global.unwrap_or(0) {
                *most = (*most).max(weights.row(index).iter().fold(0, |most, &weight| weight.max(most)).into());
            }
        }
        // No column has more than the groups' own most, so once that is reached the sums tell nothing new.
        let bound: usize = errors.most_in_group.iter().sum();
        if errors.most_in_group.contains(&bound) {
            errors.most = bound;
        } else if errors.most < bound {
            refill(&mut self.totals, weights.len(), 0)?;
            for group in 0..weights.count() {
                self.totals.iter_mut().zip(weights.row(group)).for_each(|(total, &weight)| *total += u16::from(weight));
            }
            errors.most = errors.most.max(self.totals.iter().fold(0, |most, &total| (total as i16).max(most)) as usize);
        }
        Ok(errors.most)
    }
}

/// Stands for the column of a lane that did not decode. It lies past the end of every row.
const FAILED: u32 = u32::MAX;

/// Where t is among a tile's sums.
fn global_rows(maps: &PowerSums, tile: &Tile<'_>) -> Range<usize> {
    tile.sums.count() - maps.global_checks.len()..tile.sums.count()
}
