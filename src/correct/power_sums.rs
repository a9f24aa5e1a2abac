//! Turns syndromes into power sums, the form in which Reed-Solomon decoders take them.
//!
//! A group's checks are Σ wᵢ·xᵢᵉ·symbolᵢ = 0. Multiplying each weight w by the erasure locator Π(x + xⱼ), over the
//! missing shards and the coupling streams j, takes those symbols out (Forney's syndromes) and leaves ℓ *local sums*.
//!
//! A syndrome is that of errors in the redundant shards, each equal to its entry. So the local sums of a group are a
//! Vandermonde matrix times the entries of its own redundant shards, and any ℓ of those entries can be traded for them.
//! The Γ ≤ Δ entries that are left, over all groups, are the *global checks*.
//!
//! When only one group has errors, its local sums and the global checks give its g *heavy sums*, by another linear map.

use std::ops::Range;

use super::context::Context;
use crate::allocation::{extend, grow, push, reserve};
use crate::elimination::{RowAdder, Span};
use crate::error::Result;
use crate::field::{mul, powers, product_of_differences};
use crate::kernel::{Kernel, Rows, RowsMut, Start, Symbol};
use crate::plan::State;

/// One group's maps. The ranges and offsets are into the lists of [`PowerSums`].
struct GroupSums {
    /// The entries of the syndrome that belong to its redundant shards.
    entries: Range<usize>,
    /// Its local sums, among those of all groups.
    sums: Range<usize>,
    /// For each entry, its factor in each sum.
    matrix: usize,
    heavy: Option<HeavySums>,
}

/// The map from a group's *observations*, its local sums and then the global checks, to its heavy sums.
#[derive(Clone, Copy)]
pub struct HeavySums {
    /// How many sums the decoder gets. More than twice the present shards would tell it nothing.
    pub count: usize,
    /// So many observations determine errors in the group. Each of the others must agree with them.
    pub rank: usize,
    /// All observations, the determining ones first.
    order: usize,
    /// For each determining observation, its factor in each sum and then in each other observation.
    matrix: usize,
    symbols: usize,
}

/// The maps for one pattern of missing shards. They are built when damage first needs them.
#[derive(Default)]
pub struct PowerSums {
    groups: Vec<GroupSums>,
    /// The entries of the syndrome that are global checks.
    pub global_checks: Vec<u16>,
    /// For each shard, its weight in the local sums.
    weights: Vec<u8>,
    /// For each shard, what an error of 1 in it adds to each global check.
    global_columns: Vec<u8>,
    /// Each shard for the local decoder, then those of each heavy group.
    symbols: Vec<Symbol>,
    orders: Vec<u16>,
    matrices: Vec<u8>,
}

impl Context<'_> {
    /// The point of the shard at `position`, which is in `group`.
    fn point(&self, group: usize, position: usize) -> u8 {
        let bounds = &self.groups[group];
        self.codec.spec.groups[bounds.index].symbol_points[position - bounds.shards.start]
    }

    /// The weight of each shard of a group among checks with these weights, once the symbols that are not present have
    /// been taken out. It means nothing for those.
    fn erased_weights<'a>(&'a self, group: usize, weights: &'a [u8]) -> impl Iterator<Item = u8> + 'a {
        let bounds = &self.groups[group];
        let (points, states) =
            (&self.codec.spec.groups[bounds.index].symbol_points, &self.states[bounds.shards.clone()]);
        let (mut erased, mut count) = ([0; 256], 0);
        for symbol in (0..weights.len()).filter(|&symbol| states.get(symbol).is_none_or(|state| !state.is_present())) {
            erased[count] = points[symbol];
            count += 1;
        }
        (0..states.len())
            .map(move |i| mul(weights[i], product_of_differences(points[i], erased[..count].iter().copied())))
    }

    fn symbol(&self, group: usize, position: usize, weight: u8) -> Symbol {
        if self.states[position] == State::Present {
            Symbol::new(self.point(group, position), weight)
        } else {
            Symbol::SOUND
        }
    }
}

impl PowerSums {
    pub fn reserve(&mut self, groups: usize, shards: usize, checks: usize, streams: usize) -> Result<()> {
        reserve(&mut self.groups, groups)?;
        reserve(&mut self.global_checks, checks)?;
        reserve(&mut self.weights, shards)?;
        reserve(&mut self.global_columns, shards * streams)?;
        reserve(&mut self.symbols, 2 * shards)?;
        reserve(&mut self.orders, shards + groups * streams)?;
        reserve(&mut self.matrices, 3 * shards * checks.min(255))
    }

    /// Forgets the maps, for another pattern.
    pub fn clear(&mut self) {
        self.groups.clear();
    }

    /// Builds the local maps, unless that has been done.
    pub fn prepare(&mut self, context: &Context<'_>) -> Result<()> {
        if self.groups.len() == context.groups.len() {
            return Ok(());
        }
        self.groups.clear();
        self.global_checks.clear();
        self.global_columns.clear();
        self.weights.clear();
        self.symbols.clear();
        self.orders.clear();
        self.matrices.clear();
        let redundant = &context.checks.redundant;
        let (mut next_entry, mut next_sum) = (0, 0);
        self.reserve(context.groups.len(), context.scope.shards, redundant.len(), context.scope.streams)?;
        for (index, bounds) in context.groups.iter().enumerate() {
            let weights = context.erased_weights(index, &context.codec.spec.groups[bounds.index].local_weights);
            extend(&mut self.weights, weights)?;
            let symbol = |shard| {
                if bounds.mends_alone(1) { context.symbol(index, shard, self.weights[shard]) } else { Symbol::SOUND }
            };
            extend(&mut self.symbols, bounds.shards.clone().map(symbol))?;
            let (entries, count, matrix) = (bounds.among(redundant), bounds.local.unwrap_or(0), self.matrices.len());
            for shard in redundant[entries.clone()].iter().map(|&shard| shard as usize) {
                extend(&mut self.matrices, powers(self.weights[shard], context.point(index, shard)).take(count))?;
            }
            self.global_checks.extend((entries.start + count..entries.end).map(|entry| entry as u16));
            next_entry = entries.end;
            self.groups.push(GroupSums { entries, sums: next_sum..next_sum + count, matrix, heavy: None });
            next_sum += count;
        }
        // The streams of a summary can be redundant too.
        self.global_checks.extend((next_entry..redundant.len()).map(|entry| entry as u16));
        for shard in 0..context.scope.shards {
            self.global_columns
                .extend(self.global_checks.iter().map(|&check| context.checks.entry(check as usize, shard)));
        }
        Ok(())
    }

    /// Where a group's local sums are, when those of all groups stand in a row. The global checks follow the last.
    pub fn local_rows(&self, group: usize) -> Range<usize> {
        self.groups[group].sums.clone()
    }

    pub fn local_symbols(&self, context: &Context<'_>, group: usize) -> &[Symbol] {
        &self.symbols[context.groups[group].shards.clone()]
    }

    /// What an error of 1 at `position`, in `group`, adds to each of its local sums.
    pub fn local_column(
        &self,
        context: &Context<'_>,
        group: usize,
        position: usize,
    ) -> impl Iterator<Item = u8> + use<> {
        powers(self.weights[position], context.point(group, position)).take(self.groups[group].sums.len())
    }

    /// What it adds to each global check.
    #[inline]
    pub fn global_column(&self, position: usize) -> &[u8] {
        &self.global_columns[position * self.global_checks.len()..][..self.global_checks.len()]
    }

    /// Computes a group's local sums.
    pub fn compute_local(&self, kernel: Kernel, group: usize, syndromes: Rows<'_>, sums: RowsMut<'_>) {
        let GroupSums { entries, sums: all, matrix, .. } = &self.groups[group];
        let (matrix, count) = (&self.matrices[*matrix..], all.len());
        let inputs = (entries.len(), |i| syndromes.input(entries.start + i));
        kernel.multiply(inputs, (sums, |_| Start::Zero), |i| &matrix[i * count..]);
    }

    /// Sets each global check to `start` plus the share of `errors`. Their row i is the shard at `position(i)`, or is
    /// left out.
    pub fn add_to_global<'a>(
        &'a self,
        kernel: Kernel,
        (errors, position): (Rows<'a>, impl Fn(usize) -> Option<usize>),
        (checks, start): (RowsMut<'_>, impl Fn(usize) -> Start<'a>),
    ) {
        let factors = |i| position(i).map_or(&[0; 256][..], |position| self.global_column(position));
        kernel.multiply((errors.count(), |i| errors.input(i)), (checks, start), factors);
    }

    /// Whether local decoding can find an error in the shard at `position`.
    #[inline]
    pub fn can_guess(&self, position: usize) -> bool {
        !self.symbols[position].is_sound()
    }

    /// The heavy map of a group that has `checks` with the others' help.
    pub fn heavy(
        &mut self,
        context: &Context<'_>,
        group: usize,
        checks: usize,
        span: &mut Span<Kernel>,
    ) -> Result<HeavySums> {
        if let Some(heavy) = self.groups[group].heavy {
            return Ok(heavy);
        }
        let (bounds, kernel) = (&context.groups[group], context.codec.kernel);
        let mut weights = [0; 256];
        let erased = context.erased_weights(group, &context.codec.spec.groups[bounds.index].global_weights);
        weights.iter_mut().zip(erased).for_each(|(entry, weight)| *entry = weight);
        let weight = |shard: usize| weights[shard - bounds.shards.start];

        // Elimination finds errors in the group's own shards that give the observations. Their sums are the true ones.
        let observations = self.groups[group].sums.len() + self.global_checks.len();
        let present = || bounds.shards.clone().filter(|&shard| context.states[shard].is_present());
        let mut generators = [0; 256];
        span.reset(kernel, observations)?;
        for shard in present() {
            let rank = span.rank();
            if rank < observations
                && span
                    .insert(self.local_column(context, group, shard).chain(self.global_column(shard).iter().copied()))?
            {
                generators[rank] = shard as u16;
            }
        }
        let (count, rank) = (checks.min(2 * present().count()), span.rank());
        let heavy = HeavySums {
            count,
            rank,
            order: self.orders.len(),
            matrix: self.matrices.len(),
            symbols: self.symbols.len(),
        };
        extend(&mut self.symbols, bounds.shards.clone().map(|shard| context.symbol(group, shard, weight(shard))))?;
        extend(&mut self.orders, span.pivots().iter().map(|&pivot| pivot as u16))?;
        for other in (0..observations).filter(|other| !span.pivots().contains(other)) {
            push(&mut self.orders, other as u16)?;
        }
        let width = count + observations - rank;
        grow(&mut self.matrices, heavy.matrix + rank * width, 0)?;
        let matrix = &mut self.matrices[heavy.matrix..];
        for (generator, shard) in generators[..rank].iter().map(|&shard| shard as usize).enumerate() {
            let mut sums = [0; 256];
            sums.iter_mut()
                .zip(powers(weight(shard), context.point(group, shard)).take(count))
                .for_each(|(sum, x)| *sum = x);
            for (basis, row) in matrix.chunks_exact_mut(width).enumerate() {
                kernel.add_scaled(&mut row[..count], span.recipe(basis)[generator], &sums[..count]);
            }
        }
        for (basis, row) in matrix.chunks_exact_mut(width.max(1)).enumerate() {
            let others = &self.orders[heavy.order + rank..];
            row[count..].iter_mut().zip(others).for_each(|(entry, &other)| *entry = span.basis(basis)[other as usize]);
        }
        Ok(*self.groups[group].heavy.insert(heavy))
    }

    pub fn heavy_symbols(&self, heavy: HeavySums, count: usize) -> &[Symbol] {
        &self.symbols[heavy.symbols..][..count]
    }

    /// Computes the heavy sums, and then for each further observation what is left of it, which must be zero.
    pub fn compute_heavy(&self, kernel: Kernel, heavy: HeavySums, observations: Rows<'_>, results: RowsMut<'_>) {
        let (order, matrix, width) = (&self.orders[heavy.order..], &self.matrices[heavy.matrix..], results.count());
        let observation = |index: usize| observations.input(order[index] as usize);
        let start = |j: usize| {
            j.checked_sub(heavy.count).map_or(Start::Zero, |other| Start::Row(observation(heavy.rank + other)))
        };
        kernel.multiply((heavy.rank, observation), (results, start), |i| &matrix[i * width..]);
    }
}
