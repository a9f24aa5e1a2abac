//! A whole code: its groups, each with its matrix.

use super::cauchy::{Cauchy, PointSet, Points};
use super::format::Format;
use super::layout::{Group, GroupInfo, Role, ShardInfo};
use crate::allocation::{collect, grow, join, reserve};
use crate::error::{Error, Result, ensure};

/// The mathematics of a code, with nothing prepared for a kernel.
#[derive(PartialEq, Eq)]
pub struct Spec {
    pub format: Format,
    pub layout: Vec<Group>,
    pub groups: Vec<Cauchy>,
    /// The group of each shard.
    pub group_of: Vec<u8>,
    /// For each group, the data shards in those before it.
    first_data: Vec<usize>,
    /// Δ, the sum of all couplings.
    pub streams: usize,
}

impl Spec {
    /// Checks the layout, then asks `points` for those of each group.
    pub(super) fn build(
        format: Format,
        layout: &[Group],
        mut points: impl FnMut(usize, &GroupInfo) -> Result<PointSet>,
    ) -> Result<Self> {
        let infos = GroupInfo::for_layout(layout)?;
        let add = |sum: &mut usize, group: &Group| Some(std::mem::replace(sum, *sum + group.data as usize));
        let (first_data, layout) = (collect(layout.iter().scan(0, add))?, join(&[layout])?);
        let mut spec = Self { format, layout, groups: Vec::new(), group_of: Vec::new(), first_data, streams: 0 };
        reserve(&mut spec.groups, infos.len())?;
        for (index, info) in infos.into_iter().enumerate() {
            let group = Cauchy::new(info, points(index, &info)?)?;
            grow(&mut spec.group_of, group.shards().end, index as u8)?;
            spec.streams += group.coupling;
            spec.groups.push(group);
        }
        Ok(spec)
    }

    pub fn with_default_points(format: Format, layout: &[Group]) -> Result<Self> {
        Self::build(format, layout, |index, _| PointSet::standard(format, layout, index))
    }

    pub fn with_points(layout: &[Group], points: &[Points<'_>]) -> Result<Self> {
        Self::build(Format::V1, layout, |index, _| {
            ensure(points.len() == layout.len(), Error::PointCount)?;
            PointSet::copy(points[index])
        })
    }

    /// The code of ISA-L's `gf_gen_cauchy1_matrix`.
    pub fn isal(data: u32, parity: u32) -> Result<Self> {
        let layout = [Group::new(data, parity, 0)];
        Self::build(Format::V1, &layout, |_, _| {
            let PointSet { a, b, .. } = PointSet::standard(Format::V1, &layout, 0)?;
            PointSet::copy(Points { a: &a, b: &b, c: None, d: None })
        })
    }

    pub fn shard_count(&self) -> usize {
        self.group_of.len()
    }

    /// All of them, in ascending order.
    pub fn parity_shards(&self) -> Result<Vec<u16>> {
        collect(self.groups.iter().flat_map(|group| group.parity_shards()).map(|shard| shard as u16))
    }

    pub fn parity_count(&self) -> usize {
        self.groups.iter().map(|group| group.parity).sum()
    }

    pub fn data_count(&self) -> usize {
        self.shard_count() - self.parity_count()
    }

    /// A shard's place among the data shards, if it is one.
    pub fn data_index(&self, shard: usize) -> Option<usize> {
        let index = self.group_of[shard] as usize;
        let row = shard - self.groups[index].info.first_shard;
        (row < self.groups[index].data).then(|| self.first_data[index] + row)
    }

    pub fn group(&self, index: usize) -> Result<&Cauchy> {
        self.groups.get(index).ok_or(Error::Index)
    }

    pub fn shard_info(&self, shard: usize) -> Result<ShardInfo> {
        let group = *self.group_of.get(shard).ok_or(Error::Index)? as usize;
        Ok(ShardInfo { group, role: if self.data_index(shard).is_some() { Role::Data } else { Role::Parity } })
    }
}
