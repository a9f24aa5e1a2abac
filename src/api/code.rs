//! Creating, storing and asking codes.

use std::ffi::CStr;
use std::fmt;

use triomphe::Arc;

use crate::code::{COMPATIBLE_NAMES, Format, Group, GroupInfo, Points, ShardInfo, Spec};
use crate::error::{Error, Result};
use crate::plan::Codec;

/// A hierarchical Cauchy code, prepared for this CPU.
///
/// It is immutable, cheap to clone, and may be shared between threads. Two codes are equal when they have the same
/// format, layout and points.
///
/// ```
/// # use hierec::{Code, Format, Group};
/// let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
/// assert_eq!(code.shard_count(), 18);
///
/// // Store the descriptor beside the data.
/// let stored = code.to_descriptor();
/// assert_eq!(Code::from_descriptor(&stored)?, code);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Code {
    pub(super) codec: Arc<Codec>,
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
    /// The names that [`compatible`](Self::compatible) takes. Later releases may add some.
    pub const COMPATIBLE_NAMES: &[&str] = &COMPATIBLE_NAMES;

    fn prepare(spec: Result<Spec>) -> Result<Self> {
        Self::share(Codec::new(spec?, None)?)
    }

    fn share(codec: Codec) -> Result<Self> {
        Ok(Self { codec: Arc::try_new(codec).map_err(|_| Error::NoMemory)? })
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

    /// The one-group code that another library writes, by its name in any letter case.
    ///
    /// | Name | Written by |
    /// |---|---|
    /// | `isal` | ISA-L's `gf_gen_cauchy1_matrix` |
    /// | `isal-vandermonde` | ISA-L's `gf_gen_rs_matrix`, with at most 2 parity or 2 data shards |
    /// | `raid6` | Linux md, and ISA-L's `pq_gen`, with at most 2 parity shards |
    /// | `backblaze` | reed-solomon-erasure, klauspost/reedsolomon by default, MinIO and SeaweedFS |
    /// | `zfec` | zfec and Tahoe-LAFS |
    /// | `jerasure` | Jerasure's `reed_sol_van` with w = 8 |
    ///
    /// Past those sizes it fails with [`Error::NotCauchy`]. A wrong name can look like damage, so
    /// [`verify`](Self::verify) a sound stripe before you correct any.
    ///
    /// ```
    /// # use hierec::Code;
    /// let stripe = [[1], [0], [0], [0], [0x1b], [0x1c], [0x12]]; // as SeaweedFS's library writes it
    /// Code::compatible("backblaze", 4, 3)?.verify(&stripe, None)?;
    /// assert!(Code::compatible("zfec", 4, 3)?.verify(&stripe, None).is_err());
    /// # hierec::Result::Ok(())
    /// ```
    pub fn compatible(name: &str, data: u32, parity: u32) -> Result<Self> {
        Self::prepare(Spec::compatible(name, data, parity))
    }

    /// The one-group code in which `coefficients[y * data + x]` is data shard x's weight in parity shard y.
    ///
    /// It fails with [`Error::NotCauchy`] unless the matrix has the form of [`Points`], as that of nearly every Reed-Solomon
    /// library over 0x11d has. Codes with equal matrices can have different points, and are then not equal.
    ///
    /// ```
    /// # use hierec::{Code, Error};
    /// let mut shards = [[1], [1], [1], [0], [0]];
    /// Code::from_matrix(&[1, 1, 1, 1, 2, 4], 3, 2)?.encode(&mut shards)?;
    /// assert_eq!(shards[3..], [[1], [7]]);
    /// assert_eq!(Code::from_matrix(&[1, 1, 1, 1, 2, 2], 3, 2), Err(Error::NotCauchy));
    /// # hierec::Result::Ok(())
    /// ```
    pub fn from_matrix(coefficients: &[u8], data: u32, parity: u32) -> Result<Self> {
        Self::prepare(Spec::from_matrix(coefficients, data, parity))
    }

    /// Opens exactly the bytes that [`to_descriptor`](Self::to_descriptor) gave, on any machine.
    pub fn from_descriptor(bytes: &[u8]) -> Result<Self> {
        Self::prepare(Spec::from_descriptor(bytes))
    }

    /// The code as bytes to store beside the data. Default points take 16 bytes, and 4 more for each group.
    pub fn to_descriptor(&self) -> Vec<u8> {
        self.codec.descriptor.clone()
    }

    /// The bytes of [`to_descriptor`](Self::to_descriptor), borrowed.
    pub fn descriptor(&self) -> &[u8] {
        &self.codec.descriptor
    }

    /// This code with one more group, last. [`Plan::for_add`](crate::Plan::for_add) carries stored stripes over.
    pub fn add_group(&self, group: Group) -> Result<Self> {
        Self::prepare(self.codec.spec.add_group(group))
    }

    /// This code with one group split into `first` and the remainder. Each half has the lower bounds of its own r and
    /// δ. [`Plan::for_split`](crate::Plan::for_split) carries stored stripes over.
    pub fn split_group(&self, group: usize, first: Group) -> Result<Self> {
        Self::prepare(self.codec.spec.split_group(group, first))
    }

    /// This code for a rack or device that holds only these parity shards, by their indices in the stripe.
    ///
    /// With it, [`encode`](Self::encode), [`encode_batch`](Self::encode_batch) and [`update`](Self::update) compute those
    /// shards alone, at a cost that follows their number, and do not use the other parity shards. In all else it is the
    /// same code, and the selection is not stored in its descriptor.
    ///
    /// ```
    /// # use hierec::{Code, Shard};
    /// let (data, mut last) = ([[1; 512], [2; 512]], [0; 512]);
    /// let mut shards = [Shard::Read(&data[0]), Shard::Read(&data[1]), Shard::None, Shard::Write(&mut last)];
    /// Code::isal(2, 2)?.select_parity(&[3])?.encode(&mut shards)?;
    ///
    /// let mut whole = [data[0], data[1], [0; 512], [0; 512]];
    /// Code::isal(2, 2)?.encode(&mut whole)?;
    /// assert_eq!(last, whole[3]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn select_parity(&self, parity: &[u32]) -> Result<Self> {
        Self::share(Codec::new(Spec::from_descriptor(self.descriptor())?, Some(parity))?)
    }
}

/// Questions about a code.
impl Code {
    /// The kernel in use, by its name in `HIEREC_KERNEL`.
    pub fn kernel_name(&self) -> &'static str {
        self.codec.kernel.name().to_str().unwrap_or_default()
    }

    /// [`kernel_name`](Self::kernel_name) as a C string.
    pub fn kernel_c_name(&self) -> &'static CStr {
        self.codec.kernel.name()
    }

    /// The cache profile in use, by its name in `HIEREC_PROFILE`. Unless that is set, the CPU's model chooses it.
    ///
    /// ```
    /// # use hierec::Code;
    /// let code = Code::isal(4, 2)?;
    /// println!("{} with {}", code.kernel_name(), code.profile_name()); // such as "avx2 with zen3"
    /// # hierec::Result::Ok(())
    /// ```
    pub fn profile_name(&self) -> &'static str {
        self.profile_c_name().to_str().unwrap_or_default()
    }

    /// [`profile_name`](Self::profile_name) as a C string.
    pub fn profile_c_name(&self) -> &'static CStr {
        self.codec.kernel.profile().name
    }

    /// The format, which descriptors, adds and splits keep. Other libraries' codes and those from points have [`Format::V1`].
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

    /// A group's first shard and bounds.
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
