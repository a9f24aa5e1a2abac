//! Brings parity up to date after one data shard changes.

use crate::code::{Role, Spec};
use crate::error::{Error, Result, ensure};
use crate::field::add_scaled;
use crate::kernel::{Access, Source, View};
use crate::memory::grow;

use super::Codec;

/// The dense generator: a change of one shard is a single input, so nothing is gained by factoring.
pub struct Updates {
    access: Vec<Access>,
    parity: Vec<u16>,
    /// For each shard, its weight in every parity shard. The rows of parity shards are left out.
    factors: Vec<u8>,
    /// For each group, where the rows of its data shards start.
    first_rows: Vec<usize>,
}

impl Updates {
    pub(super) fn new(spec: &Spec) -> Result<Self> {
        let parity: Vec<u16> =
            spec.groups.iter().flat_map(|group| group.parity_shards()).map(|shard| shard as u16).collect();
        let mut access = vec![Access::None; spec.shard_count()];
        parity.iter().for_each(|&shard| access[shard as usize] = Access::Write);
        let mut first_rows = vec![0];
        spec.groups.iter().for_each(|group| first_rows.push(first_rows[first_rows.len() - 1] + group.data));
        let mut factors = Vec::new();
        grow(&mut factors, first_rows[spec.groups.len()] * parity.len(), 0)?;
        let mut first_column = 0;
        for (index, to) in spec.groups.iter().enumerate() {
            let matrix: Vec<u8> =
                (0..to.data + to.coupling).flat_map(|row| (0..to.parity).map(move |j| to.entry(row, j))).collect();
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
        Ok(Self { access, parity, factors, first_rows })
    }
}

impl Codec {
    /// `sides` are the old and new bytes from `offset` on. `vet` may refuse the parity buffers before they change.
    pub fn update(
        &self,
        shard: usize,
        offset: usize,
        sides: [Option<&[u8]>; 2],
        shards: &mut dyn Source,
        vet: impl Fn(&View<'_>) -> Result<()>,
    ) -> Result<()> {
        let Updates { access, parity, factors, first_rows } = &self.updates;
        let info = self.spec.shard_info(shard)?;
        ensure(info.role == Role::Data, Error::NotData)?;
        let len = sides.iter().flatten().next().ok_or(Error::Null)?.len();
        ensure(sides.iter().flatten().all(|side| side.len() == len), Error::Length)?;
        let end = offset.checked_add(len).ok_or(Error::Overflow)?;
        let row = first_rows[info.group] + shard - self.spec.groups[info.group].info.first_shard;
        let factors = &factors[row * parity.len()..][..parity.len()];
        shards.bind(access, &mut |mut view| {
            ensure(end <= view.range().end, Error::Length)?;
            vet(&view)?;
            self.kernel.add_delta(sides, factors, parity, &mut view, offset);
            Ok(())
        })
    }
}
