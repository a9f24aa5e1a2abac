//! Turns "have these, want those" into kernel programs.

mod checks;
mod emit;
mod encode;
mod migrate;
mod scope;
mod solve;
mod update;

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

pub use checks::Checks;
pub use scope::Scope;
pub use solve::Solver;

use crate::code::{Group, Spec};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Kernel, Program};
use crate::memory::reserve;
use encode::Parity;
use update::Updates;

/// What the caller has of a shard, and whether it wants it.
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
}

/// A code with its programs prepared for a kernel.
pub struct Codec {
    pub spec: Spec,
    pub descriptor: Vec<u8>,
    pub kernel: Kernel,
    /// Tells codecs apart in caches, even at a reused address.
    pub id: u64,
    pub encode: Program,
    /// Compares every parity shard with what it should be.
    pub check: Program,
    pub updates: Updates,
}

impl Codec {
    pub fn new(spec: Spec) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let kernel = Kernel::select()?;
        Ok(Self {
            descriptor: spec.to_descriptor()?,
            kernel,
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            encode: encode::program(&spec, kernel, Parity::Write)?,
            check: encode::program(&spec, kernel, Parity::Compare)?,
            updates: Updates::new(&spec)?,
            spec,
        })
    }
}

/// A prepared way to compute some shards from others.
///
/// A plan is immutable, outlives its code, and runs on any number of stripes from any number of threads.
pub struct Plan {
    pub(crate) program: Program,
    pub(crate) reads: Vec<u32>,
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan").field("reads", &self.reads).finish_non_exhaustive()
    }
}

impl Plan {
    pub(crate) fn rebuild(codec: &Codec, scope: Scope, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        ensure(costs.is_none_or(|costs| costs.len() == states.len()), Error::ShardCount)?;
        let mut program = Program::default();
        Solver::default().plan_rebuild(codec, scope, states, costs, &mut program)?;
        Self::from_program(program, |_| false)
    }

    pub(crate) fn add(codec: &Codec) -> Result<Self> {
        let last = codec.spec.groups[codec.spec.groups.len() - 1].shards();
        Self::from_program(migrate::add(codec)?, |shard| !last.contains(&shard))
    }

    pub(crate) fn split(codec: &Codec, group: usize, first: Group) -> Result<Self> {
        let program = migrate::split(codec, group, first)?;
        let old = &codec.spec.groups[group];
        Self::from_program(program, |shard| shard < old.data + old.coupling)
    }

    /// `in_place` tells which of the written shards are read first.
    fn from_program(program: Program, in_place: impl Fn(usize) -> bool) -> Result<Self> {
        let mut reads = Vec::new();
        reserve(&mut reads, program.buffers_used())?;
        for (shard, &access) in program.access().iter().enumerate() {
            if access == Access::Read || access == Access::Write && in_place(shard) {
                reads.push(shard as u32);
            }
        }
        Ok(Self { program, reads })
    }
}
