//! Chooses the shards to read, and expresses the others through them.
//!
//! A stripe x satisfies H·x = 0. Choosing what to read is choosing a basis among the columns of H: the symbols of the
//! basis follow from the others. Bases form a matroid, so the greedy choice is the best. The symbols are taken in order:
//! the coupling streams, the missing shards, then the present ones from the least welcome to the most. Each joins the
//! basis if it is independent of those before. Every target then has one expression in the rest, and no shard with a
//! nonzero weight there could be spared.
//!
//! The structure of the code keeps this cheap. A group is a Reed-Solomon code, Σ wᵢ·xᵢᵉ·symbolᵢ = 0 for e < r, so any r
//! of its symbols are independent. The first r, the set L, are *local*, and follow by Lagrange interpolation:
//!
//! ```text
//! symbolₜ = Σ over i outside L of  symbolᵢ · uᵢ / (uₜ · (xₜ + xᵢ)),      uᵢ = wᵢ · Π over l in L, l ≠ i, of (xᵢ + xₗ)
//! ```
//!
//! Only the later symbols meet the Δ checks between groups, in a Gauss-Jordan elimination of dimension Δ.

use std::cmp::Reverse;

use super::codec::Codec;
use super::scope::Scope;
use super::state::State;
use crate::allocation::{assign, collect, push, refill, reserve};
use crate::code::{Cauchy, Spec};
use crate::elimination::{RowAdder, Span};
use crate::error::Result;
use crate::field::{ORDER, exp, log};
use crate::kernel::Kernel;

/// How a symbol enters the solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// In a group that takes no part.
    Out,
    /// Follows from its group's checks.
    Local,
    /// Follows from the checks between groups.
    Global,
    /// Present, and one of the independent symbols.
    Known,
    /// Missing, and one of the independent symbols: whatever depends on it is not determined.
    Free,
}

/// Keeps its memory from one problem to the next.
#[derive(Default)]
pub struct Solver {
    pub(super) scope: Scope,
    /// The groups that take part, in ascending order.
    pub(super) groups: Vec<u16>,
    pub(super) kinds: Vec<Kind>,
    order: Vec<u16>,
    /// For each position and then each coupling stream: the logarithm of its weight, times its differences from its
    /// group's local points.
    logs: Vec<u8>,
    /// The streams that those groups own, or all if there are summaries.
    streams: Vec<u16>,
    kernel: Kernel,
    span: Span<Kernel>,
    /// The span's first so many generators stand for the groups that take no part.
    outside_rank: usize,
    /// The positions with the global kind, in the order in which they joined the span.
    pub(super) globals: Vec<u16>,
    /// For each of those, its weight on every independent position.
    pub(super) global_rows: Vec<u8>,
    /// The summary of one local symbol, and of each position, over `streams`.
    local_summary: Vec<u8>,
    summaries: Vec<u8>,
    pub(super) targets: Vec<u16>,
    /// For each target, its weight on every independent position.
    pub(super) rows: Vec<u8>,
    /// The OR of those rows.
    any_row: Vec<u8>,
    /// The positions with a nonzero weight in some target, in ascending order.
    pub(super) reads: Vec<u16>,
    /// The inputs of one product at a time.
    pub(super) inputs: Vec<u16>,
}

impl Solver {
    pub fn reserve(&mut self, spec: &Spec) -> Result<()> {
        let (positions, streams) = (spec.shard_count() + spec.streams, spec.streams);
        for list in [
            &mut self.groups,
            &mut self.order,
            &mut self.streams,
            &mut self.globals,
            &mut self.targets,
            &mut self.reads,
            &mut self.inputs,
        ] {
            reserve(list, positions)?;
        }
        for matrix in [&mut self.global_rows, &mut self.local_summary, &mut self.summaries] {
            reserve(matrix, streams * positions)?;
        }
        reserve(&mut self.any_row, positions)?;
        reserve(&mut self.kinds, positions)?;
        reserve(&mut self.logs, positions + streams)?;
        reserve(&mut self.rows, (spec.parity_count() + streams) * positions)?;
        self.span.reserve(streams)
    }

    /// Gives every position a kind. Unless `whole`, only the groups with a wanted shard take part.
    pub(super) fn choose(
        &mut self,
        codec: &Codec,
        scope: Scope,
        states: &[State],
        costs: Option<&[u32]>,
        whole: bool,
    ) -> Result<()> {
        let spec = &codec.spec;
        (self.scope, self.kernel) = (scope, codec.kernel);
        let wanted = |group: usize| states[scope.shards_of(&spec.groups[group])].contains(&State::Rebuild);
        assign(&mut self.groups, scope.groups(spec).filter(|&group| whole || wanted(group)).map(|group| group as u16))?;
        self.sort(spec, states, costs)?;
        self.choose_local(spec)?;
        self.choose_global(spec)
    }

    fn sort(&mut self, spec: &Spec, states: &[State], costs: Option<&[u32]>) -> Result<()> {
        let scope = self.scope;
        refill(&mut self.kinds, scope.positions(), Kind::Out)?;
        self.order.clear();
        let shards = self.groups.iter().map(|&group| scope.shards_of(&spec.groups[group as usize]));
        let positions = shards.flatten().chain(scope.shards..scope.positions());
        reserve(&mut self.order, positions.clone().count())?;
        self.order
            .extend(positions.rev().map(|position| position as u16).filter(|&p| !scope.is_present(states, p as usize)));
        let missing = self.order.len();
        // At equal cost, summaries are the least welcome, and data the most: it needs no arithmetic of its own.
        let mut append = |positions: std::ops::Range<usize>| {
            self.order.extend(positions.rev().filter(|&p| scope.is_present(states, p)).map(|p| p as u16));
        };
        append(scope.shards..scope.positions());
        for parity in [true, false] {
            for group in self.groups.iter().rev().map(|&group| &spec.groups[group as usize]) {
                let shards = scope.shards_of(group);
                append(if parity {
                    shards.start + group.data..shards.end
                } else {
                    shards.start..shards.start + group.data
                });
            }
        }
        if let Some(costs) = costs {
            // A stable sort would allocate on its own, so each entry carries its old rank.
            let entry =
                |(rank, &position): (usize, &u16)| (Reverse(scope.cost(costs, position as usize)), rank, position);
            let mut entries = collect(self.order[missing..].iter().enumerate().map(entry))?;
            entries.sort_unstable();
            self.order[missing..].iter_mut().zip(entries).for_each(|(position, (_, _, sorted))| *position = sorted);
        }
        for (index, &position) in self.order.iter().enumerate() {
            self.kinds[position as usize] = if index < missing { Kind::Free } else { Kind::Known };
        }
        Ok(())
    }

    fn choose_local(&mut self, spec: &Spec) -> Result<()> {
        let scope = self.scope;
        let mut taken = [0u8; 256];
        for &position in &self.order {
            if let Some(group) = scope.group_at(spec, position as usize)
                && (taken[group] as usize) < spec.groups[group].info.local_bound
            {
                taken[group] += 1;
                self.kinds[position as usize] = Kind::Local;
            }
        }
        refill(&mut self.logs, scope.positions() + spec.streams, 0)?;
        for index in 0..self.groups.len() {
            let group = &spec.groups[self.groups[index] as usize];
            let mut points = [0; 256];
            points
                .iter_mut()
                .zip(self.local_symbols(group))
                .for_each(|(point, symbol)| *point = group.symbol_points[symbol]);
            for (symbol, (&x, &weight)) in group.symbol_points.iter().zip(&group.local_weights).enumerate() {
                let differences: usize = points[..group.parity].iter().map(|&point| log((x ^ point).max(1))).sum();
                let at = self.index_of(group, symbol);
                self.logs[at] = ((log(weight) + differences) % ORDER) as u8;
            }
        }
        Ok(())
    }

    /// The r local symbols of a group.
    fn local_symbols<'a>(&'a self, group: &'a Cauchy) -> impl Iterator<Item = usize> + 'a {
        let kinds = &self.kinds[self.scope.shards_of(group)];
        (0..group.symbol_points.len()).filter(move |&symbol| kinds.get(symbol).is_none_or(|&kind| kind == Kind::Local))
    }

    /// Where a symbol is in `logs`.
    #[inline]
    fn index_of(&self, group: &Cauchy, symbol: usize) -> usize {
        match symbol.checked_sub(group.shard_count()) {
            None => self.scope.shards_of(group).start + symbol,
            Some(stream) => self.scope.positions() + group.info.first_stream + stream,
        }
    }

    /// The weight of shard `from`, which is not local, in the local symbol `to` of the same group: Lagrange's formula.
    #[inline]
    pub(super) fn local_weight(&self, group: &Cauchy, to: usize, from: usize) -> u8 {
        let (above, below) = (self.logs[self.index_of(group, from)], self.logs[self.index_of(group, to)]);
        exp(above as usize + 2 * ORDER - below as usize - log(group.symbol_points[to] ^ group.symbol_points[from]))
    }

    fn choose_global(&mut self, spec: &Spec) -> Result<()> {
        let (scope, width) = (self.scope, self.scope.positions());
        self.globals.clear();
        self.streams.clear();
        reserve(&mut self.streams, spec.streams)?;
        if scope.group.is_some() {
            self.streams.extend(0..scope.streams as u16);
        } else {
            self.streams
                .extend(self.groups.iter().flat_map(|&group| spec.groups[group as usize].streams()).map(|s| s as u16));
        }
        // Nothing is known of the other groups, so the checks that their data enters tell nothing. Mostly a few rows of
        // the first group cover them all.
        self.span.reset(self.kernel, self.streams.len())?;
        let others = scope.groups(spec).filter(|&group| self.groups.binary_search(&(group as u16)).is_err());
        for (group, row) in
            others.map(|group| &spec.groups[group]).flat_map(|group| (0..group.data).map(move |row| (group, row)))
        {
            if self.span.is_full() {
                break;
            }
            self.span.insert(self.streams.iter().map(|&stream| group.summary(row, stream as usize)))?;
        }
        self.outside_rank = self.span.rank();
        if self.span.is_full() {
            return Ok(());
        }

        self.summarize(spec)?;
        let dimension = self.streams.len();
        refill(&mut self.global_rows, (dimension - self.outside_rank) * width, 0)?;
        for position in self.order.iter().map(|&position| position as usize) {
            if self.kinds[position] == Kind::Local {
                continue;
            }
            if self.span.insert(self.summaries[position * dimension..][..dimension].iter().copied())? {
                self.kinds[position] = Kind::Global;
                push(&mut self.globals, position as u16)?;
                continue;
            }
            for (global, &weight) in self.span.weights()[self.outside_rank..].iter().enumerate() {
                self.global_rows[global * width + position] = weight;
            }
        }
        Ok(())
    }

    /// Finds what each position that is not local adds to the sum of all summaries, itself and through local symbols.
    fn summarize(&mut self, spec: &Spec) -> Result<()> {
        let (scope, dimension) = (self.scope, self.streams.len());
        let (mut summaries, mut locals) =
            (std::mem::take(&mut self.summaries), std::mem::take(&mut self.local_summary));
        refill(&mut summaries, scope.positions() * dimension, 0)?;
        for group in self.groups.iter().map(|&group| &spec.groups[group as usize]) {
            let summary =
                |symbol: usize| self.streams.iter().map(move |&stream| group.summary(symbol, stream as usize));
            let kinds = &self.kinds[scope.shards_of(group)];
            let rows = &mut summaries[scope.shards_of(group).start * dimension..][..kinds.len() * dimension];
            for (shard, row) in rows.chunks_exact_mut(dimension).take(group.data).enumerate() {
                row.iter_mut().zip(summary(shard)).for_each(|(entry, x)| *entry = x);
            }
            for local in self.local_symbols(group).filter(|symbol| !(group.data..group.shard_count()).contains(symbol))
            {
                assign(&mut locals, summary(local))?;
                for (shard, row) in
                    rows.chunks_exact_mut(dimension).enumerate().filter(|&(shard, _)| kinds[shard] != Kind::Local)
                {
                    self.kernel.add_scaled(row, self.local_weight(group, local, shard), &locals);
                }
            }
        }
        for stream in 0..scope.positions() - scope.shards {
            summaries[(scope.shards + stream) * dimension + stream] = 1;
        }
        (self.summaries, self.local_summary) = (summaries, locals);
        Ok(())
    }

    /// Expresses the positions that `is_target` picks through the known ones. Returns whether they are determined.
    pub(super) fn express(&mut self, spec: &Spec, is_target: impl Fn(usize, Kind) -> bool) -> Result<bool> {
        let width = self.scope.positions();
        let targets = (0..width).filter(|&position| is_target(position, self.kinds[position]));
        assign(&mut self.targets, targets.map(|position| position as u16))?;
        if self.targets.iter().any(|&target| self.kinds[target as usize] == Kind::Free) {
            return Ok(false);
        }
        let mut rows = std::mem::take(&mut self.rows);
        refill(&mut rows, self.targets.len() * width, 0)?;
        for (row, target) in rows.chunks_exact_mut(width).zip(self.targets.iter().map(|&target| target as usize)) {
            self.write_own_row(spec, target, row);
            for (&global, through) in self.globals.iter().zip(self.global_rows.chunks_exact(width)) {
                let weight = std::mem::take(&mut row[global as usize]);
                self.kernel.add_scaled(row, weight, through);
            }
        }
        self.rows = rows;
        refill(&mut self.any_row, width, 0)?;
        for row in self.rows.chunks_exact(width) {
            self.any_row.iter_mut().zip(row).for_each(|(any, weight)| *any |= weight);
        }
        self.reads.clear();
        reserve(&mut self.reads, self.order.len())?;
        for (position, &kind) in self.kinds.iter().enumerate() {
            if matches!(kind, Kind::Known | Kind::Free) && self.any_row[position] != 0 {
                if kind == Kind::Free {
                    return Ok(false);
                }
                self.reads.push(position as u16);
            }
        }
        Ok(true)
    }

    /// A target in terms of its own group's symbols that are not local.
    fn write_own_row(&self, spec: &Spec, target: usize, row: &mut [u8]) {
        let Some(group) = self.scope.group_at(spec, target).filter(|_| self.kinds[target] == Kind::Local) else {
            row[target] = 1;
            return;
        };
        let group = &spec.groups[group];
        let shards = self.scope.shards_of(group);
        for (from, (weight, &kind)) in row[shards.clone()].iter_mut().zip(&self.kinds[shards.clone()]).enumerate() {
            if kind != Kind::Local {
                *weight = self.local_weight(group, target - shards.start, from);
            }
        }
    }
}
