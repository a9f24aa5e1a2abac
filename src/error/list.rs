// Every error, once: its name, its status and its message. `in C` gives another message for C callers.
//
// Three files include this one, each with its own `errors!`: `error/mod.rs` for the enum, `ffi/status.rs` for
// `hierec_strerror`, and `tests/header.rs` for the header's constants.

errors! {
    /// A required pointer was null, or a shard that the call needs was not given.
    Null = -1, "a shard or other input that the call needs was not given: pass it", in C "a required pointer is NULL, or a shard that the call needs was not given";
    /// The layout has no group.
    NoGroups = -2, "the layout is empty: give at least one group";
    /// A group has no data shard.
    NoData = -3, "a group has no data shard: give each at least one";
    /// A group's coupling is not below its parity.
    Coupling = -4, "a group's parity must exceed its coupling: add parity or lower the coupling";
    /// A group needs more points than GF(2^8) has.
    FieldTooSmall = -5, "a group is too large: use smaller groups, whose shards come to at most 256 with any couplings of the layout";
    /// The layout has more than 255 groups.
    TooManyGroups = -6, "too many groups: use at most 255";
    /// A stripe or shard list has more than 4096 entries.
    TooManyShards = -7, "too many shards: use at most 4096, summary streams included";
    /// A sum of counts, or a length, does not fit its type.
    Overflow = -8, "a count or length overflows: pass the real size";
    /// Two points of a group are equal.
    RepeatedPoint = -9, "a point is repeated: all of a group's a and b must differ";
    /// An entry of c or d is zero.
    ZeroScale = -10, "an entry of c or d is zero: make them all nonzero";
    /// A list of points has the wrong length.
    PointCount = -11, "wrong number of points: each group needs data + coupling of a and c, and its global bound of b and d";
    /// A list of shards, states or costs has the wrong length.
    ShardCount = -12, "wrong shard count: pass one entry for each shard of the stripe, group or matrix";
    /// A shard's state is unknown, or not allowed there.
    State = -13, "bad shard state: use PRESENT, REBUILD, ABSENT or TRUSTED; summaries can be rebuilt only singly, and correction needs them present";
    /// The shards differ in length, or a range passes their end.
    Length = -14, "shards differ in length or a range passes their end: make them equally long";
    /// A buffer that would be written overlaps another.
    Overlap = -15, "an output overlaps another buffer or is passed twice: give each output its own memory";
    /// A shard that would be written was given read-only.
    ReadOnly = -16, "a shard that must be written is read-only: pass it mutably";
    /// There is no group or shard with that index.
    Index = -17, "no such group or shard: pass an index below their count";
    /// The shard to update is a parity shard.
    NotData = -18, "only data shards can be updated: pass the index of one";
    /// The split leaves a half that is no valid group.
    Split = -19, "bad split: each half needs a data shard and more parity than coupling";
    /// A matrix is empty, too large, or lacks coefficients.
    MatrixSize = -20, "bad matrix size: give 1 to 1024 inputs and outputs, and a coefficient for each pair";
    /// `HIEREC_KERNEL` names no kernel.
    KernelUnknown = -21, "HIEREC_KERNEL is unknown: unset it, or use scalar, ssse3, avx2, avx512, avx2-gfni, avx512-gfni or neon";
    /// `HIEREC_KERNEL` names a kernel that this CPU cannot run.
    KernelUnsupported = -22, "this CPU cannot run the kernel in HIEREC_KERNEL: unset it or name another";
    /// The present shards do not determine a wanted one.
    Unrecoverable = -23, "the present shards do not determine the wanted ones: supply more shards";
    /// The shards fail a parity check.
    Corrupt = -24, "the shards fail a parity check: correct them";
    /// No parity check is left among the present shards.
    NoChecks = -25, "no parity check is left among the present shards: supply more shards";
    /// At least one sector was refused and left as it came.
    Uncorrectable = -26, "a sector cannot be corrected and was left as it came: see the report, and supply more shards or raise the cap";
    /// A struct's size field is too small, or it sets fields of a later version.
    StructSize = -27, "bad struct size: set size to sizeof the struct, and zero any field that this version lacks";
    /// A flag or option is unknown, or options conflict.
    Option = -28, "conflicting options: leave one of them out", in C "unknown or conflicting option: use the values in hierec.h, and give a stripe either shards or vectors";
    /// The sector size is out of range.
    SectorSize = -29, "bad sector size: use 512 bytes to 1 MiB";
    /// The buffer cannot hold the descriptor.
    BufferTooSmall = -30, "the buffer is too small: call again with the length that was returned";
    /// The descriptor ends early.
    DescriptorTruncated = -31, "the descriptor is truncated: pass all of its bytes";
    /// The descriptor's magic, checksum or contents are wrong.
    DescriptorDamaged = -32, "the descriptor is damaged or is not one: use another copy";
    /// Bytes follow the descriptor, or it is longer than any valid one.
    DescriptorOversized = -33, "the descriptor is too long: pass exactly the bytes that were stored";
    /// The descriptor has a later format version.
    DescriptorVersion = -34, "the descriptor has a newer format: upgrade hierec";
    /// Memory could not be allocated.
    NoMemory = -35, "out of memory: free some, or use a smaller layout or sector size";
    /// The thread count is out of range, or the threads could not start.
    Threads = -36, "cannot start the threads: ask for 1 to 1024, within the system's limits";
    /// A fault in the library was caught at the C boundary.
    Internal = -37, "internal error in hierec: please report it";
    /// A shard that was selected as parity is a data shard.
    NotParity = -38, "only parity shards can be selected: pass their indices in the stripe";
    /// `HIEREC_PROFILE` names no profile.
    ProfileUnknown = -39, "HIEREC_PROFILE is unknown: unset it, or use default, zen1, zen2, zen3, zen4 or icelake";
    /// A matrix is not that of a Reed-Solomon code, nor is the named one at that size.
    NotCauchy = -40, "the matrix is no generalized Cauchy matrix, so it cannot be a code: Matrix::new (hierec_matrix_new) can still multiply by it", in C "the matrix is no generalized Cauchy matrix, so it cannot be a code: hierec_matrix_new can still multiply by it";
    /// No other library's code has that name.
    NameUnknown = -41, "no code has that name: use isal, isal-vandermonde, raid6, backblaze, zfec or jerasure";
    /// The plan does not read that shard.
    NotRead = -42, "the plan does not read that shard: add only the shards that it lists as its reads";
    /// A group has no parity shard.
    NoParity = -43, "a group has no parity shard: give each at least one";
}
