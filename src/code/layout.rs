//! The sizes of groups, and the limits on them.

use crate::allocation::collect;
use crate::error::{Error, Result, ensure};

/// The most groups in a code.
pub const MAX_GROUPS: usize = 255;
/// The most shards in a stripe.
pub const MAX_SHARDS: usize = crate::kernel::MAX_BUFFERS;

const FIELD_SIZE: u32 = 256;

/// The shape of one group.
///
/// ```
/// # use hierec::Group;
/// // Two groups of 6 data and 3 parity shards, which lend each other one check.
/// let layout = [Group::new(6, 3, 1); 2];
/// assert_eq!(layout[0].parity, 3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    /// k: the data shards, at least 1.
    pub data: u32,
    /// r: the parity shards.
    pub parity: u32,
    /// δ: how many of its checks the group lends to the others. Less than `parity`.
    pub coupling: u32,
}

impl Group {
    /// A group of k data shards, r parity shards and coupling δ.
    pub const fn new(data: u32, parity: u32, coupling: u32) -> Self {
        Self { data, parity, coupling }
    }

    pub(super) fn check(self) -> Result<()> {
        ensure(self.data > 0, Error::NoData)?;
        ensure(self.parity > 0, Error::NoParity)?;
        ensure(self.parity > self.coupling, Error::Coupling)
    }
}

/// A group within its code. With s wrong bytes and t missing shards in a column, its damage counts 2s + t.
///
/// ```
/// # use hierec::{Group, GroupInfo};
/// let second = GroupInfo::for_layout(&[Group::new(6, 3, 1); 2])?[1];
/// assert_eq!((second.first_shard, second.local_bound, second.global_bound), (9, 2, 4));
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupInfo {
    /// Its shape.
    pub group: Group,
    /// The index of its first data shard in the stripe.
    pub first_shard: usize,
    /// The index of its first coupling stream in a summary.
    pub first_stream: usize,
    /// r − δ: the damage that it mends alone.
    pub local_bound: usize,
    /// r + Δ − δ: the damage that it mends while all other groups are within their local bounds.
    pub global_bound: usize,
}

/// What a shard holds.
///
/// ```
/// # use hierec::{Code, Role};
/// assert_eq!(Code::isal(4, 2)?.shard_info(4)?.role, Role::Parity);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The caller's bytes, unchanged.
    Data,
    /// Bytes that the code computes.
    Parity,
}

/// A shard within its code.
///
/// ```
/// # use hierec::{Code, Format, Group, Role};
/// let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
/// let info = code.shard_info(9)?;
/// assert_eq!((info.group, info.role), (1, Role::Data));
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardInfo {
    /// The index of its group.
    pub group: usize,
    /// Data or parity.
    pub role: Role,
}

impl GroupInfo {
    /// Checks a layout against all limits and describes its groups, without building a code.
    pub fn for_layout(layout: &[Group]) -> Result<Vec<Self>> {
        ensure(!layout.is_empty(), Error::NoGroups)?;
        ensure(layout.len() <= MAX_GROUPS, Error::TooManyGroups)?;
        layout.iter().try_for_each(|group| group.check())?;
        let add = |a: u32, b: u32| a.checked_add(b).ok_or(Error::Overflow);
        let shards = layout.iter().try_fold(0, |sum, group| add(add(sum, group.data)?, group.parity))?;
        let streams: u32 = layout.iter().map(|group| group.coupling).sum();
        for group in layout {
            ensure(add(group.data + group.parity, streams)? <= FIELD_SIZE, Error::FieldTooSmall)?;
        }
        ensure(shards as usize <= MAX_SHARDS, Error::TooManyShards)?;
        let (mut first_shard, mut first_stream) = (0, 0);
        let describe = |&group: &Group| {
            let local_bound = (group.parity - group.coupling) as usize;
            let info =
                Self { group, first_shard, first_stream, local_bound, global_bound: local_bound + streams as usize };
            first_shard += (group.data + group.parity) as usize;
            first_stream += group.coupling as usize;
            info
        };
        collect(layout.iter().map(describe))
    }
}
