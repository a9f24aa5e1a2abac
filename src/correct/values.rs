//! Solves for the errors of shards that are known to be bad, as for erasures.
//!
//! In each group, the first ℓ bad shards P follow from its local sums σ, through a Vandermonde matrix V. The rest, the
//! *excess* X, are at most Γ in all, and only they meet in an elimination over the global checks t:
//!
//! ```text
//! ê_P = V_P⁻¹·σ        Λ = V_P⁻¹·V_X        (W_X + W_P·Λ)·e_X = t + W_P·ê_P        e_P = ê_P + Λ·e_X
//! ```

use super::context::Context;
use super::errors::Errors;
use super::power_sums::PowerSums;
use crate::allocation::{assign, extend, reserve};
use crate::elimination::{RowAdder, Span};
use crate::error::Result;
use crate::kernel::{Kernel, Rows, RowsMut, Start};

#[derive(Default)]
pub struct ValueSolver {
    local: Span<Kernel>,
    global: Span<Kernel>,
    /// Λ: for each excess shard, its weight on each shard of its group's P.
    shares: Vec<u8>,
    /// The map from one group's entries of the syndrome to ê_P.
    factors: Vec<u8>,
    reduced: Vec<u8>,
}

impl ValueSolver {
    /// Makes room for groups of up to so many checks.
    pub fn reserve(&mut self, checks: usize) -> Result<()> {
        self.local.reserve(checks)?;
        self.global.reserve(checks)?;
        reserve(&mut self.shares, (checks + 1) * checks)?;
        reserve(&mut self.factors, checks * checks)?;
        reserve(&mut self.reduced, checks)
    }

    /// Fills in the rows of `errors`, whose suspects explain every syndrome. Fails if their errors are not determined.
    /// `work` has the shape of `syndromes`.
    pub fn solve(
        &mut self,
        context: &Context<'_>,
        maps: &PowerSums,
        syndromes: Rows<'_>,
        mut work: RowsMut<'_>,
        errors: &mut Errors,
    ) -> Result<bool> {
        let (kernel, suspects, mut rows) = (context.codec.kernel, &errors.suspects[..], errors.rows.rows_mut());
        // A group's suspects, and how many of them are in P.
        let split = |group: usize| {
            let all = context.groups[group].among(suspects);
            (all.clone(), all.len().min(maps.local_rows(group).len()))
        };
        self.global.reset(kernel, maps.global_checks.len())?;
        self.shares.clear();
        for (group, (all, count)) in
            (0..context.groups.len()).map(split).enumerate().filter(|(_, (all, _))| !all.is_empty())
        {
            let (first, excess) = suspects[all.clone()].split_at(count);
            if !self.eliminate(context, maps, group, first, excess)? {
                return Ok(false);
            }
            // An entry of the syndrome is an error in its redundant shard, and has that shard's sums.
            let entries = context.groups[group].among(&context.checks.redundant);
            self.factors.clear();
            for &shard in &context.checks.redundant[entries.clone()] {
                self.local.contains(maps.local_column(context, group, shard as usize));
                extend(&mut self.factors, self.local.weights().iter().copied())?;
            }
            let inputs = (entries.len(), |i| syndromes.input(entries.start + i));
            kernel.multiply(inputs, (rows.only(all.start..all.start + count), |_| Start::Zero), |i| {
                &self.factors[i * count..]
            });
        }
        if self.global.rank() == 0 {
            return Ok(true);
        }

        let is_first = |index: usize| {
            let group =
                &context.groups[context.groups.partition_point(|group| group.shards.end <= suspects[index] as usize)];
            index - group.among(suspects).start < group.local.unwrap_or(0)
        };
        let start = |j: usize| Start::Row(syndromes.input(maps.global_checks[j] as usize));
        let mut checks = work.only(0..maps.global_checks.len());
        let guessed = |index: usize| is_first(index).then_some(suspects[index] as usize);
        maps.add_to_global(kernel, (rows.shared(), guessed), (checks.columns(0..syndromes.len()), start));
        let checks = (self.global.rank(), |i: usize| checks.shared().input(self.global.pivots()[i]));
        let (mut solved, mut shares) = (0, &self.shares[..]);
        for (all, count) in (0..context.groups.len()).map(split).filter(|(all, count)| all.len() > *count) {
            let (first, mut excess) = rows.only(all.clone()).split_at(count);
            let outputs = (excess.columns(0..syndromes.len()), |_| Start::Zero);
            kernel.multiply(checks, outputs, |i| &self.global.recipe(i)[solved..]);
            let inputs = (excess.count(), |i| excess.shared().input(i));
            kernel.multiply(inputs, (first, |_| Start::Itself), |i| &shares[i * count..]);
            (solved, shares) = (solved + excess.count(), &shares[excess.count() * count..]);
        }
        Ok(true)
    }

    /// Inverts V_P for one group, and adds its excess shards to the global elimination. Fails if one is not independent.
    fn eliminate(
        &mut self,
        context: &Context<'_>,
        maps: &PowerSums,
        group: usize,
        first: &[u16],
        excess: &[u16],
    ) -> Result<bool> {
        let kernel = context.codec.kernel;
        self.local.reset(kernel, first.len())?;
        for &shard in first {
            self.local.insert(maps.local_column(context, group, shard as usize))?;
        }
        for &shard in excess {
            self.local.contains(maps.local_column(context, group, shard as usize));
            extend(&mut self.shares, self.local.weights().iter().copied())?;
            assign(&mut self.reduced, maps.global_column(shard as usize).iter().copied())?;
            for (&share, &other) in self.local.weights().iter().zip(first) {
                kernel.add_scaled(&mut self.reduced, share, maps.global_column(other as usize));
            }
            if !self.global.insert(self.reduced.iter().copied())? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
