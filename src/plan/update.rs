//! Brings parity up to date after one data shard changes.

use super::scope::within;
use crate::allocation::{collect, filled};
use crate::code::Spec;
use crate::error::{Error, Result};
use crate::field::add_scaled;
use crate::kernel::{Buffer, Change, Kernel, Output, Program, Receivers, Slot};

/// The dense generator: a change of one shard is a single input, so nothing is gained by factoring.
pub struct Updates {
    /// The parity shards that are kept up to date.
    parity: Receivers,
    /// For each data shard, its weight in each of those.
    factors: Vec<u8>,
    /// For each shard, its row in `factors`.
    rows: Vec<Option<u16>>,
}

impl Updates {
    /// For these parity shards, in ascending order.
    pub(super) fn new(spec: &Spec, parity: &[u16]) -> Result<Self> {
        let rows = collect((0..spec.shard_count()).map(|shard| spec.data_index(shard).map(|index| index as u16)))?;
        let data =
            || spec.groups.iter().enumerate().flat_map(|(at, from)| (0..from.data).map(move |row| (at, from, row)));
        let mut factors = filled(spec.data_count() * parity.len(), 0)?;
        for (index, to) in spec.groups.iter().enumerate() {
            let places = within(parity, &to.parity_shards());
            if places.is_empty() {
                continue;
            }
            let columns = || parity[places.clone()].iter().map(|&shard| shard as usize - to.parity_shards().start);
            let matrix = collect((0..to.data + to.coupling).flat_map(|row| columns().map(move |j| to.entry(row, j))))?;
            let (own, coupled) = matrix.split_at(to.data * places.len());
            for ((at, from, row), factors) in data().zip(factors.chunks_exact_mut(parity.len())) {
                let factors = &mut factors[places.clone()];
                if at == index {
                    factors.copy_from_slice(&own[row * places.len()..][..places.len()]);
                    continue;
                }
                for (stream, weights) in to.streams().zip(coupled.chunks_exact(places.len())) {
                    add_scaled(factors, from.summary(row, stream), weights);
                }
            }
        }
        Ok(Self { parity: Receivers::new(spec.shard_count(), parity)?, factors, rows })
    }

    /// Encodes by this generator, in one product.
    pub(super) fn dense_encoder(&self, kernel: Kernel) -> Result<Program> {
        let data = collect((0..self.rows.len()).filter(|&shard| self.rows[shard].is_some()))?;
        let (mut program, width) = (Program::new(kernel, self.rows.len())?, self.parity.buffers().len());
        let output = |j: usize| Output::set(Slot::buffer(self.parity.buffers()[j] as usize));
        program
            .product((data.len(), |i| Slot::buffer(data[i])), (width, output), |i, j| self.factors[i * width + j])?;
        Ok(program)
    }

    /// Data shard `shard` changes from `old` to `new`, from `offset` on.
    #[inline(always)]
    pub fn apply(
        &self,
        kernel: &Kernel,
        shard: usize,
        offset: usize,
        [old, new]: [Option<&[u8]>; 2],
        shards: &mut [impl Buffer],
    ) -> Result<()> {
        let (Self { parity, factors, rows }, width) = (self, self.parity.buffers().len());
        let row = rows.get(shard).ok_or(Error::Index)?.ok_or(Error::NotData)? as usize;
        kernel.add_change(Change::new(old, new, offset)?, parity, &factors[row * width..][..width], shards)
    }
}
