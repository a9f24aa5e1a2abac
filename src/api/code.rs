//! A code, and all that it does to one stripe.

use std::fmt;
use std::sync::Arc;

use crate::batch::{self, Parts};
use crate::code::{Format, Group, GroupInfo, Points, ShardInfo, Spec};
use crate::correct::{CorrectOptions, Report, Reporter, Workspace};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Buffer, Buffers, Readers, Source};
use crate::memory::collect;
use crate::plan::{Codec, Plan, Scope, State};

/// A hierarchical Cauchy code, prepared for this CPU.
///
/// It is immutable, cheap to clone, and may be shared between threads. Two codes are equal when they have the same
/// format, layout and points.
#[derive(Clone)]
pub struct Code {
    pub(crate) codec: Arc<Codec>,
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.codec.spec == other.codec.spec
    }
}

impl Eq for Code {}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Code")
            .field("groups", &self.groups())
            .field("kernel", &self.kernel_name())
            .finish_non_exhaustive()
    }
}

/// Creating and storing codes.
impl Code {
    pub(crate) fn prepare(spec: Result<Spec>) -> Result<Self> {
        Ok(Self { codec: Arc::new(Codec::new(spec?)?) })
    }

    /// The code of a layout with the default points of a format. Use [`Format::V2`] for all new stripes.
    ///
    /// Each group needs k ≥ 1, r > δ and k + r + Δ ≤ 256, where Δ is the sum of all δ.
    pub fn with_format(groups: &[Group], format: Format) -> Result<Self> {
        Self::prepare(Spec::with_default_points(format, groups))
    }

    /// The code of a layout in [`Format::V1`], for stripes that are stored in it. This will never change.
    ///
    /// For new stripes, use [`with_format`](Self::with_format) and [`Format::V2`]: with three groups or more it survives
    /// more losses and refuses fewer corrections. To move a stripe, verify it with this code and encode it with the new
    /// one. No data shard changes, and with one or two groups no parity does.
    pub fn new(groups: &[Group]) -> Result<Self> {
        Self::with_format(groups, Format::V1)
    }

    /// The code of a layout with the caller's points, one entry for each group.
    pub fn from_points(groups: &[Group], points: &[Points<'_>]) -> Result<Self> {
        Self::prepare(Spec::with_points(groups, points))
    }

    /// The one-group code whose parity is that of ISA-L's `gf_gen_cauchy1_matrix`.
    pub fn isal(data: u32, parity: u32) -> Result<Self> {
        Self::prepare(Spec::isal(data, parity))
    }

    /// Opens exactly the bytes that [`to_descriptor`](Self::to_descriptor) gave, on any machine.
    pub fn from_descriptor(bytes: &[u8]) -> Result<Self> {
        Self::prepare(Spec::from_descriptor(bytes))
    }

    /// The code as bytes to store beside the data. Default points take 16 bytes, and 4 more for each group.
    pub fn to_descriptor(&self) -> Vec<u8> {
        self.codec.descriptor.clone()
    }

    /// This code with one more group, last. [`Plan::for_add`] carries stored stripes over.
    pub fn add_group(&self, group: Group) -> Result<Self> {
        Self::prepare(self.codec.spec.add_group(group))
    }

    /// This code with one group split into `first` and the remainder. Each half has the lower bounds of its own r and
    /// δ. [`Plan::for_split`] carries stored stripes over.
    pub fn split_group(&self, group: usize, first: Group) -> Result<Self> {
        Self::prepare(self.codec.spec.split_group(group, first))
    }
}

/// Questions about a code.
impl Code {
    /// The kernel in use, by its name in `HIEREC_KERNEL`.
    pub fn kernel_name(&self) -> &'static str {
        self.codec.kernel.name().to_str().unwrap_or_default()
    }

    /// The format, which descriptors, adds and splits keep. ISA-L's code and those from points have [`Format::V1`].
    pub fn format(&self) -> Format {
        self.codec.spec.format
    }

    /// The layout.
    pub fn groups(&self) -> &[Group] {
        &self.codec.spec.layout
    }

    /// The shards in a stripe.
    pub fn shard_count(&self) -> usize {
        self.codec.spec.shard_count()
    }

    /// Δ: the sum of all couplings, and the number of streams in a group's summary.
    pub fn stream_count(&self) -> usize {
        self.codec.spec.streams
    }

    /// A group's place and bounds.
    pub fn group_info(&self, group: usize) -> Result<GroupInfo> {
        Ok(self.codec.spec.group(group)?.info)
    }

    /// A shard's group and role.
    pub fn shard_info(&self, shard: usize) -> Result<ShardInfo> {
        self.codec.spec.shard_info(shard)
    }

    /// A group's points. `c` and `d` are always given.
    pub fn points(&self, group: usize) -> Result<Points<'_>> {
        Ok(self.codec.spec.group(group)?.points.borrow())
    }
}

/// Work on one stripe. Bad input writes nothing.
impl Code {
    /// Writes every parity shard. It does not allocate.
    pub fn encode(&self, shards: &mut [impl Buffer]) -> Result<()> {
        batch::run_one(&self.codec.encode, &mut Buffers(shards))
    }

    /// Brings all parity up to date after the bytes of data shard `shard` from `offset` on change from `old` to `new`.
    /// The data shards in `shards` are not used, and it does not allocate.
    ///
    /// One of `old` and `new` may be `None`, for zeros. So a stripe can be encoded shard by shard, in any order: zero
    /// the parity, then pass each shard as `new`.
    pub fn update(
        &self,
        shard: usize,
        offset: usize,
        old: Option<&[u8]>,
        new: Option<&[u8]>,
        shards: &mut [impl Buffer],
    ) -> Result<()> {
        self.codec.update(shard, offset, [old, new], &mut Buffers(shards))
    }

    /// Writes the [`State::Rebuild`] shards, trusting the present ones. It fails with [`Error::Unrecoverable`] exactly
    /// when they do not determine all that is wanted. For many stripes with the same losses, keep a [`Plan`].
    pub fn reconstruct(&self, shards: &mut [impl Buffer], states: &[State]) -> Result<()> {
        self.reconstruct_from(&mut Buffers(shards), states)
    }

    pub(crate) fn reconstruct_from(&self, shards: &mut dyn Source, states: &[State]) -> Result<()> {
        let plan = Plan::new(self, states, None)?;
        let access = |state: &State| match state {
            State::Present | State::Trusted => Access::Read,
            State::Rebuild => Access::Write,
            State::Absent => Access::None,
        };
        let access = collect(states.iter().map(access))?;
        shards.bind(&access, &mut |view| batch::run_view(&plan.program, view, None, &[]))
    }

    /// Succeeds when the present shards satisfy every check left among them. It fails with [`Error::Corrupt`] when they
    /// do not, and with [`Error::NoChecks`] when none is left. Without `states`, all are present.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>], states: Option<&[State]>) -> Result<()> {
        batch::verify_one(&self.codec, &mut Readers(shards), states)
    }

    /// Mends the present shards in place, and writes the [`State::Rebuild`] ones.
    ///
    /// A sector is corrected whole or left exactly as it came, its missing shards unwritten. If any is left, the others
    /// are still corrected, and the call fails with [`Error::Uncorrectable`]. With no check left, it only rebuilds, and
    /// reports no spare checks.
    pub fn correct(
        &self,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        self.correct_in(Scope::stripe(&self.codec.spec), &mut Buffers(shards), states, options, report)
    }

    /// As [`correct`](Self::correct) with one group alone: `shards`, `states` and the report cover only that group.
    pub fn correct_local(
        &self,
        group: usize,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        self.correct_in(Scope::local(&self.codec.spec, group)?, &mut Buffers(shards), states, options, report)
    }

    /// As [`correct_local`](Self::correct_local), up to the group's global bound. After its shards, `shards` and
    /// `states` list summaries that add up to those of all other groups (see [`Plan::for_group`]). These are trusted,
    /// only read, and must be present.
    pub fn correct_group(
        &self,
        group: usize,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        self.correct_in(self.summary_scope(group, shards.len())?, &mut Buffers(shards), states, options, report)
    }

    /// The scope of a group with at least one summary, unless summaries are empty.
    pub(crate) fn summary_scope(&self, group: usize, count: usize) -> Result<Scope> {
        let scope = Scope::assisted(&self.codec.spec, group, count)?;
        ensure(scope.streams == self.stream_count(), Error::ShardCount).map(|()| scope)
    }

    fn correct_in(
        &self,
        scope: Scope,
        shards: &mut dyn Source,
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        let report = report.map(|report| report as &mut dyn Reporter);
        batch::correct_one(&self.codec, scope, Parts { shards, states, report }, options)
    }
}

impl Workspace {
    /// A workspace with room for `code` and sectors of `sector_size` bytes.
    ///
    /// It holds (shards + 2 × parity shards) × `sector_size` bytes and some tables. If that passes 64 MiB, or shards ×
    /// parity shards passes 32768, it starts with room for clean sectors and grows as it meets damage.
    pub fn new(code: &Code, sector_size: usize) -> Result<Self> {
        Self::with_room(&code.codec, sector_size)
    }
}
