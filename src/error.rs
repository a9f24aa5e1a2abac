//! The one error type, with the status and message of each cause.

use std::ffi::CStr;
use std::fmt;

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

macro_rules! errors {
    ($(#[doc = $doc:literal] $name:ident = $status:literal, $message:literal;)*) => {
        /// Why a call failed. Only after [`Error::Uncorrectable`], or [`Error::NoMemory`] from a correction, may shards
        /// have changed: the sectors that could be corrected were.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(i32)]
        pub enum Error {
            $(#[doc = $doc] $name = $status,)*
        }

        impl Error {
            pub(crate) const ALL: &[Self] = &[$(Self::$name),*];

            pub(crate) fn message(self) -> &'static CStr {
                match self {
                    $(Self::$name => $message,)*
                }
            }
        }
    };
}

errors! {
    /// A required pointer was NULL.
    Null = -1, c"a required pointer is NULL, or a shard that the call needs was not given";
    /// The layout has no group.
    NoGroups = -2, c"the layout is empty: give at least one group";
    /// A group has no data shard.
    NoData = -3, c"a group has no data shard: give each at least one";
    /// A group's coupling is not below its parity.
    Coupling = -4, c"a group's parity must exceed its coupling: add parity or lower the coupling";
    /// A group needs more points than GF(2^8) has.
    FieldTooSmall = -5, c"data + parity + the sum of all couplings exceeds 256 in a group: use smaller groups or less coupling";
    /// The layout has more than 255 groups.
    TooManyGroups = -6, c"too many groups: use at most 255";
    /// A stripe or shard list has more than 4096 entries.
    TooManyShards = -7, c"too many shards: use at most 4096, summary streams included";
    /// A sum of counts, or a length, does not fit its type.
    Overflow = -8, c"a count or length overflows: pass the real size";
    /// Two points of a group are equal.
    RepeatedPoint = -9, c"a point is repeated: all of a group's a and b must differ";
    /// An entry of c or d is zero.
    ZeroScale = -10, c"an entry of c or d is zero: make them all nonzero";
    /// A list of points has the wrong length.
    PointCount = -11, c"wrong number of points: each group needs data + coupling of a and c, and its global bound of b and d";
    /// A list of shards, states or costs has the wrong length.
    ShardCount = -12, c"wrong shard count: pass one entry for each shard of the stripe, group or matrix";
    /// A shard's state is unknown, or not allowed at its place.
    State = -13, c"bad shard state: use PRESENT, REBUILD, ABSENT or TRUSTED; summaries can be rebuilt only singly, and correction needs them present";
    /// The shards differ in length, or a range passes their end.
    Length = -14, c"shards differ in length or a range passes their end: make them equally long";
    /// A buffer that would be written overlaps another.
    Overlap = -15, c"an output overlaps another buffer or is passed twice: give each output its own memory";
    /// A shard that would be written was given read-only.
    ReadOnly = -16, c"a shard that must be written is read-only: pass it mutably";
    /// There is no group or shard with that index.
    Index = -17, c"no such group or shard: pass an index below their count";
    /// The shard to update is a parity shard.
    NotData = -18, c"only data shards can be updated: pass the index of one";
    /// The split leaves a half that is no valid group.
    Split = -19, c"bad split: each half needs a data shard and more parity than coupling";
    /// A matrix is empty, too large, or lacks coefficients.
    MatrixSize = -20, c"bad matrix size: give 1 to 1024 inputs and outputs, and a coefficient for each pair";
    /// `HIEREC_KERNEL` names no kernel.
    KernelUnknown = -21, c"HIEREC_KERNEL is unknown: unset it, or use scalar, ssse3, avx2, avx512, avx2-gfni, avx512-gfni or neon";
    /// `HIEREC_KERNEL` names a kernel that this CPU cannot run.
    KernelUnsupported = -22, c"this CPU cannot run the kernel in HIEREC_KERNEL: unset it or name another";
    /// The present shards do not determine a wanted one.
    Unrecoverable = -23, c"the present shards do not determine the wanted ones: supply more shards";
    /// The shards fail a parity check.
    Corrupt = -24, c"the shards fail a parity check: correct them";
    /// No parity check is left among the present shards.
    NoChecks = -25, c"no parity check is left among the present shards: supply more shards";
    /// At least one sector was refused and left as it came.
    Uncorrectable = -26, c"a sector cannot be corrected and was left as it came: see the report, and supply more shards or raise the cap";
    /// A struct's size field is too small, or it sets fields of a later version.
    StructSize = -27, c"bad struct size: set size to sizeof the struct, and zero any field that this version lacks";
    /// A flag or option is unknown, or options conflict.
    Option = -28, c"unknown or conflicting option: use the values in hierec.h, and give a stripe either shards or vectors";
    /// The sector size is out of range.
    SectorSize = -29, c"bad sector size: use 512 bytes to 1 MiB";
    /// The buffer cannot hold the descriptor.
    BufferTooSmall = -30, c"the buffer is too small: call again with the length that was returned";
    /// The descriptor ends early.
    DescriptorTruncated = -31, c"the descriptor is truncated: pass all of its bytes";
    /// The descriptor's magic, checksum or contents are wrong.
    DescriptorDamaged = -32, c"the descriptor is damaged or is not one: use another copy";
    /// Bytes follow the descriptor, or it is longer than any valid one.
    DescriptorOversized = -33, c"the descriptor is too long: pass exactly the bytes that were stored";
    /// The descriptor has a later format version.
    DescriptorVersion = -34, c"the descriptor has a newer format: upgrade hierec";
    /// Memory could not be allocated.
    NoMemory = -35, c"out of memory: free some, or use a smaller layout or sector size";
    /// The thread count is out of range, or the threads could not start.
    Threads = -36, c"cannot start the threads: ask for 1 to 1024, within the system's limits";
    /// A fault in the library was caught at the C boundary.
    Internal = -37, c"internal error in hierec: please report it";
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message().to_string_lossy())
    }
}

impl std::error::Error for Error {}

/// Fails with `error` unless `condition` holds.
#[inline]
pub(crate) fn ensure(condition: bool, error: Error) -> Result<()> {
    if condition { Ok(()) } else { Err(error) }
}
