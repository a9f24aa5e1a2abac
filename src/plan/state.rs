//! What the caller has of each shard.

use crate::kernel::Access;

/// What the caller has of a shard, and whether it wants it.
///
/// ```
/// # use hierec::{Code, Plan, State};
/// let code = Code::isal(4, 2)?;
/// let mut states = [State::Present; 6];
/// states[0] = State::Rebuild;
/// states[1] = State::Absent;
/// assert_eq!(Plan::new(&code, &states, None)?.reads(), [2, 3, 4, 5]);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(u8)]
pub enum State {
    /// It can be read.
    Present = 0,
    /// It is missing, and is to be written over whatever its buffer holds now.
    Rebuild = 1,
    /// It is missing and not wanted. Its buffer is not used.
    Absent = 2,
    /// It is present and known to be right. A correction never blames or writes it, so it may be read-only, or shared
    /// between shards as a page of zeros is. To all other calls it is a present shard.
    Trusted = 3,
}

impl State {
    /// Whether the shard can be read.
    #[inline]
    pub(crate) fn is_present(self) -> bool {
        matches!(self, Self::Present | Self::Trusted)
    }

    /// What rebuilding may do to the shard.
    pub(crate) fn access(self) -> Access {
        match self {
            Self::Present | Self::Trusted => Access::Read,
            Self::Rebuild => Access::Write,
            Self::Absent => Access::None,
        }
    }
}
