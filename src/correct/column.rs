//! Decodes one column from its syndrome: every group alone, then if need be each in turn as the heavy one.

use std::ops::Range;

use super::bounds::GroupBounds;
use super::context::Context;
use super::grs::Grs;
use crate::allocation::{extend, grow, push, refill, reserve};
use crate::elimination::{RowAdder, Span};
use crate::error::Result;
use crate::field::{div, mul, product_of_differences};
use crate::kernel::Kernel;
use crate::plan::State;

/// A wrong byte: its position, and what was added to it.
pub type Fault = (u16, u8);

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Local,
    /// The syndrome holds errors of this group only.
    Heavy,
}

/// One group as a Reed-Solomon code on its present shards, with the linear map from the syndrome to its power sums.
#[derive(Clone)]
struct Stage {
    checks: usize,
    /// In `Stages::rows`: the entries of the syndrome that count.
    rows: Range<usize>,
    /// In `Stages::bytes`: a weight for each shard, 0 if it is missing or trusted, then for each sum a factor for each row.
    bytes: usize,
}

/// The stages for one pattern of missing shards, each built when it is first needed.
#[derive(Default)]
pub struct Stages {
    built: Vec<[Option<Stage>; 2]>,
    rows: Vec<u16>,
    bytes: Vec<u8>,
}

impl Stages {
    pub fn reserve(&mut self, groups: usize, shards: usize, checks: usize) -> Result<()> {
        reserve(&mut self.built, groups)?;
        reserve(&mut self.rows, 2 * shards)?;
        reserve(&mut self.bytes, 2 * shards * (checks.min(255) + 1))
    }

    pub fn reset(&mut self, groups: usize) -> Result<()> {
        self.rows.clear();
        self.bytes.clear();
        refill(&mut self.built, groups, [None, None])
    }

    #[inline(never)]
    fn build(
        &mut self,
        context: &Context<'_>,
        bounds: &GroupBounds,
        reach: Reach,
        checks: usize,
        span: &mut Span<Kernel>,
    ) -> Result<Stage> {
        let group = &context.codec.spec.groups[bounds.index];
        let (count, first) = (group.shard_count(), bounds.shards.start);
        let is_present =
            |symbol: usize| context.states[bounds.shards.clone()].get(symbol).is_some_and(|state| state.is_present());
        // Scaling each weight by the erasure locator removes the unknown symbols from the checks.
        let weights = if reach == Reach::Local { &group.local_weights } else { &group.global_weights };
        let unknown =
            || (0..weights.len()).filter(|&symbol| !is_present(symbol)).map(|symbol| group.symbol_points[symbol]);
        let (bytes, rows) = (self.bytes.len(), self.rows.len());
        grow(&mut self.bytes, bytes + count, 0)?;
        for shard in (0..count).filter(|&shard| is_present(shard)) {
            self.bytes[bytes + shard] =
                mul(weights[shard], product_of_differences(group.symbol_points[shard], unknown()));
        }

        // The syndrome is that of errors in the redundant shards, each equal to its entry. The local checks see those of
        // their own group. For a heavy group, elimination finds errors in its own shards that give the same syndrome.
        let (mut shards, mut found) = ([0; 256], 0);
        if reach == Reach::Local {
            for (row, &position) in context.checks.redundant.iter().enumerate() {
                if bounds.shards.contains(&(position as usize)) {
                    push(&mut self.rows, row as u16)?;
                    shards[found] = position as usize - first;
                    found += 1;
                }
            }
        } else {
            span.reset(context.codec.kernel, context.checks.count())?;
            for shard in (0..count).rev().filter(|&shard| is_present(shard)) {
                if found < checks && span.insert(context.checks.column(first + shard).iter().copied())? {
                    shards[found] = shard;
                    found += 1;
                }
            }
            extend(&mut self.rows, span.pivots().iter().map(|&row| row as u16))?;
        }
        grow(&mut self.bytes, bytes + count + checks * found, 0)?;
        let (weights, map) = self.bytes[bytes..].split_at_mut(count);
        for (index, &shard) in shards[..found].iter().enumerate() {
            let mut power = weights[shard];
            for factors in map.chunks_exact_mut(found) {
                match reach {
                    Reach::Local => factors[index] = power,
                    Reach::Heavy => (0..found).for_each(|row| factors[row] ^= mul(power, span.recipe(row)[index])),
                }
                power = mul(power, group.symbol_points[shard]);
            }
        }
        for (weight, &state) in weights.iter_mut().zip(&context.states[bounds.shards.clone()]) {
            *weight = if state == State::Trusted { 0 } else { *weight };
        }
        Ok(Stage { checks, rows: rows..rows + found, bytes })
    }
}

/// Scratch memory for decoding columns.
#[derive(Default)]
pub struct ColumnDecoder {
    /// The column's syndrome, which the caller fills in.
    pub syndrome: Vec<u8>,
    /// The answer.
    pub faults: Vec<Fault>,
    /// The column had several answers.
    pub ambiguous: bool,
    local: Vec<Fault>,
    trial: Vec<Fault>,
    rest: Vec<u8>,
    grs: Grs,
    span: Span<Kernel>,
}

impl ColumnDecoder {
    /// Makes room for syndromes of this length. `heavy` also makes room to build every stage.
    pub fn reserve(&mut self, checks: usize, heavy: bool) -> Result<()> {
        [&mut self.faults, &mut self.local, &mut self.trial].into_iter().try_for_each(|list| reserve(list, checks))?;
        [&mut self.syndrome, &mut self.rest].into_iter().try_for_each(|list| reserve(list, checks))?;
        if heavy { self.span.reserve(checks) } else { Ok(()) }
    }

    /// Returns whether the column has exactly one answer, which is then in `faults`.
    #[inline]
    pub fn decode(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<bool> {
        self.faults.clear();
        self.ambiguous = false;
        if context.groups.len() > 1 {
            return self.decode_groups(context, stages);
        }
        // A lone group's checks are all the checks, so its widest decoder has the last word.
        let reach = if context.scope.streams == 0 { Reach::Local } else { Reach::Heavy };
        let Self { syndrome, faults, grs, span, .. } = self;
        decode_group(context, stages, (0, reach), syndrome, faults, grs, span)
    }

    fn decode_groups(&mut self, context: &Context<'_>, stages: &mut Stages) -> Result<bool> {
        let Self { syndrome, faults, ambiguous, local, trial, rest, grs, span } = self;
        let groups = context.groups;
        local.clear();
        let (mut stuck, mut stuck_count, mut only_erasures) = (0, 0, true);
        for (index, bounds) in groups.iter().enumerate() {
            if !decode_group(context, stages, (index, Reach::Local), syndrome, local, grs, span)? {
                (stuck, stuck_count) = (index, stuck_count + 1);
                only_erasures &= bounds.local.is_none();
            }
        }
        let remove = |rest: &mut Vec<u8>, faults: &[Fault]| {
            faults.iter().for_each(|&(position, value)| {
                context.codec.kernel.add_scaled(rest, value, context.checks.column(position as usize))
            });
            rest.iter().all(|&x| x == 0)
        };
        rest.clone_from(syndrome);
        // A group that its erasures leave with no check of its own may well have no error.
        if only_erasures && remove(rest, local) {
            std::mem::swap(faults, local);
            return Ok(true);
        }
        let candidates = match stuck_count {
            0 => 0..groups.len(),
            1 => stuck..stuck + 1,
            _ => return Ok(false),
        };
        // A local decoder may have "succeeded" with a wrong word, so any group can be the heavy one.
        let mut answers = 0;
        for heavy in candidates {
            trial.clear();
            trial.extend(local.iter().filter(|(position, _)| !groups[heavy].shards.contains(&(*position as usize))));
            rest.clone_from(syndrome);
            remove(rest, trial);
            let others = trial.len();
            if decode_group(context, stages, (heavy, Reach::Heavy), rest, trial, grs, span)?
                && remove(rest, &trial[others..])
            {
                answers += 1;
                std::mem::swap(faults, trial);
            }
        }
        *ambiguous = answers > 1;
        Ok(answers == 1)
    }
}

/// Appends the errors of one group to `faults`, or returns false and leaves it as it was.
#[inline]
fn decode_group(
    context: &Context<'_>,
    stages: &mut Stages,
    (index, reach): (usize, Reach),
    syndrome: &[u8],
    faults: &mut Vec<Fault>,
    grs: &mut Grs,
    span: &mut Span<Kernel>,
) -> Result<bool> {
    let bounds = &context.groups[index];
    let Some(checks) = (if reach == Reach::Local { bounds.local } else { bounds.global }) else { return Ok(false) };
    let stage = match stages.built[index][reach as usize].clone() {
        Some(stage) => stage,
        None => {
            let stage = stages.build(context, bounds, reach, checks, span)?;
            stages.built[index][reach as usize].insert(stage).clone()
        }
    };
    let group = &context.codec.spec.groups[bounds.index];
    let rows = &stages.rows[stage.rows];
    let (weights, map) = stages.bytes[stage.bytes..].split_at(group.shard_count());
    for (e, sum) in grs.sums[..stage.checks].iter_mut().enumerate() {
        let factors = &map[e * rows.len()..][..rows.len()];
        *sum = factors.iter().zip(rows).fold(0, |sum, (&factor, &row)| sum ^ mul(factor, syndrome[row as usize]));
    }
    let before = faults.len();
    let decoded = grs.decode(stage.checks, &group.symbol_points[..weights.len()], |point, value| {
        let shard = group.shard_at[point as usize] as usize;
        let weight = weights.get(shard).filter(|&&weight| weight != 0);
        weight.map(|&weight| faults.push(((bounds.shards.start + shard) as u16, div(value, weight)))).is_some()
    });
    if !decoded {
        faults.truncate(before);
    }
    Ok(decoded)
}
