//! Brings parity up to date after one data shard changes.

use crate::allocation::{collect, filled};
use crate::code::Spec;
use crate::error::{Error, Result};
use crate::field::add_scaled;
use crate::kernel::{Access, Buffer, Change, Kernel, Output, Program, Receivers, Slot};

/// The dense generator: a change of one shard is a single input, so nothing is gained by factoring.
pub struct Updates {
    access: Vec<Access>,
    parity: Vec<u16>,
    /// For each data shard, its weight in every parity shard.
    factors: Vec<u8>,
    /// For each shard, its row in `factors`.
    rows: Vec<Option<u16>>,
}

impl Updates {
    pub(super) fn new(spec: &Spec) -> Result<Self> {
        let parity = collect(spec.groups.iter().flat_map(|group| group.parity_shards()).map(|shard| shard as u16))?;
        let mut access = filled(spec.shard_count(), Access::None)?;
        parity.iter().for_each(|&shard| access[shard as usize] = Access::Write);
        let mut numbers = 0..;
        let rows = collect(access.iter().map(|&access| if access == Access::None { numbers.next() } else { None }))?;
        let mut factors = filled((spec.shard_count() - parity.len()) * parity.len(), 0)?;
        let mut first_column = 0;
        for (index, to) in spec.groups.iter().enumerate() {
            let matrix =
                collect((0..to.data + to.coupling).flat_map(|row| (0..to.parity).map(move |j| to.entry(row, j))))?;
            let (own, coupled) = matrix.split_at(to.data * to.parity);
            let shards =
                spec.groups.iter().enumerate().flat_map(|(at, from)| (0..from.data).map(move |row| (at, from, row)));
            for ((at, from, row), factors) in shards.zip(factors.chunks_exact_mut(parity.len())) {
                let factors = &mut factors[first_column..][..to.parity];
                if at == index {
                    factors.copy_from_slice(&own[row * to.parity..][..to.parity]);
                    continue;
                }
                for (stream, weights) in to.streams().zip(coupled.chunks_exact(to.parity)) {
                    add_scaled(factors, from.summary(row, stream), weights);
                }
            }
            first_column += to.parity;
        }
        Ok(Self { access, parity, factors, rows })
    }

    /// Encodes by this generator, in one product.
    pub(super) fn dense_encoder(&self, kernel: Kernel) -> Result<Program> {
        let data = collect((0..self.rows.len()).filter(|&shard| self.rows[shard].is_some()))?;
        let (mut program, width) = (Program::new(kernel, self.rows.len())?, self.parity.len());
        let output = |j: usize| Output::set(Slot::buffer(self.parity[j] as usize));
        program
            .product((data.len(), |i| Slot::buffer(data[i])), (width, output), |i, j| self.factors[i * width + j])?;
        Ok(program)
    }

    /// Data shard `shard` changes from `old` to `new`, from `offset` on.
    #[inline(always)]
    pub fn apply(
        &self,
        kernel: Kernel,
        shard: usize,
        offset: usize,
        [old, new]: [Option<&[u8]>; 2],
        shards: &mut [impl Buffer],
    ) -> Result<()> {
        let Self { access, parity, factors, rows } = self;
        let row = rows.get(shard).ok_or(Error::Index)?.ok_or(Error::NotData)? as usize;
        let receivers = Receivers { access, buffers: parity, factors: &factors[row * parity.len()..][..parity.len()] };
        kernel.add_change(Change::new(old, new, offset)?, receivers, shards)
    }
}
