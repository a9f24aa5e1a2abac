//! What a compiled loop is given.

use crate::field::{div, mul};

/// The most inputs and outputs of one product.
pub const MAX_INPUTS: usize = 40;
pub const MAX_OUTPUTS: usize = 8;
/// The most targets of a delta.
pub const MAX_DELTAS: usize = 4;
/// The most inputs and outputs of any loop.
pub const MAX_SOURCES: usize = 64;
pub const MAX_TARGETS: usize = 16;

/// The widest granule of a hot loop, and of a cold one.
pub const MAX_GRANULE: usize = 256;
pub const MAX_COLD_GRANULE: usize = 128;

pub const CACHE_LINE: usize = 64;

pub type Shape = [u8; MAX_OUTPUTS];

/// What becomes of a sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    Store,
    /// Stored past the caches by a cold loop, wherever that starts on a cache line's boundary.
    Stream,
    /// It is only compared with zero, and the destination is not used.
    Test,
    StoreAndTest,
}

#[derive(Clone, Copy)]
pub struct Target {
    /// Readable bytes to add to the sum, or null. They are the destination itself or do not overlap it.
    pub init: *const u8,
    /// Writable, and overlaps no input and no other target.
    pub to: *mut u8,
    pub sink: Sink,
}

/// What all targets have in common, so that a loop need not ask each in every step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// [`Sink::Store`] or [`Sink::Stream`], and no `init`.
    Store,
    /// [`Sink::Stream`], and no `init`.
    Stream,
    /// [`Sink::Test`], and an `init`.
    Compare,
    /// [`Sink::Store`], with the destination as `init`.
    Add,
    Mixed,
}

#[derive(Clone, Copy)]
pub struct Args<'a> {
    /// Readable buffers.
    pub inputs: &'a [*const u8],
    /// For a cold loop, an address to prefetch in step with each input, then with each target's `init` or else its
    /// destination. If it is empty, the inputs themselves stand in.
    pub ahead: &'a [*const u8],
    /// Input after input, one table for each output; none for the row and column of ones.
    pub tables: *const u8,
    pub targets: &'a [Target],
    pub ending: Ending,
    /// The first input is added to every output unmultiplied.
    pub row_of_ones: bool,
    /// For linked products, how many of the inputs each has, at least one. For a delta, each target's factor.
    pub shape: Shape,
}

impl Args<'_> {
    /// A copy that the compiler may keep in registers, for a loop that starts at `at`. It has an entry in `ahead` for each
    /// input, and ends by streaming only if every target is aligned.
    #[inline(always)]
    pub fn local<const COLD: bool>(&self, at: usize) -> Self {
        let misaligned = |target: &Target| !target.to.wrapping_add(at).addr().is_multiple_of(CACHE_LINE);
        let mixed = COLD && self.ending == Ending::Stream && self.targets.iter().any(misaligned);
        Self {
            ahead: if self.ahead.is_empty() { self.inputs } else { self.ahead },
            ending: if mixed { Ending::Mixed } else { self.ending },
            ..*self
        }
    }

    /// Whether a second run over the same offsets gives the same bytes.
    #[inline(always)]
    pub fn can_repeat(&self) -> bool {
        !matches!(self.ending, Ending::Add | Ending::Mixed)
            || self.targets.iter().all(|target| target.init != target.to || target.sink == Sink::Test)
    }
}

/// Covers the offsets `at..end`, and returns whether any tested byte was nonzero.
///
/// # Safety
/// The CPU has the loop's instructions. The offsets are a whole number of its granules. `args` has the inputs, tables and
/// targets of the loop's shape, and they are as [`Args`] documents them at those offsets.
pub type Run = unsafe fn(args: &Args<'_>, at: usize, end: usize) -> bool;

/// A compiled loop.
#[derive(Clone, Copy)]
pub struct Loop {
    pub granule: usize,
    pub run: Run,
}

/// Two builds of one loop.
#[derive(Clone, Copy)]
pub struct Loops {
    /// As many vectors in a step as the registers hold.
    pub hot: Loop,
    /// It prefetches, and may stream. Its granule is no wider, so it also takes what the hot loop leaves over.
    pub cold: Loop,
}

/// The columns in one word of a bit set.
pub const WORD: usize = 64;

/// One symbol of a Reed-Solomon code, as the decoder needs it.
#[derive(Clone, Copy)]
pub struct Symbol {
    /// 1/x and its square, for its point x. Both are 0 for the point 0.
    pub(super) inverse: u8,
    pub(super) inverse_squared: u8,
    /// What turns the decoder's quotient into its error. 0 if it cannot be wrong.
    pub(super) scale: u8,
}

impl Symbol {
    /// A symbol that is never found wrong.
    pub const SOUND: Self = Self { inverse: 1, inverse_squared: 1, scale: 0 };

    /// An error y in it adds `weight` · y · `point`ᵉ to sum e. The weight is not zero.
    pub fn new(point: u8, weight: u8) -> Self {
        let inverse = if point == 0 { 0 } else { div(1, point) };
        Self { inverse, inverse_squared: mul(inverse, inverse), scale: div(point.max(1), weight) }
    }

    #[inline]
    pub fn is_sound(&self) -> bool {
        self.scale == 0
    }

    pub(in crate::kernel) fn is_at_zero(&self) -> bool {
        self.inverse == 0
    }
}

/// What the decoder is given. Every row is valid for `len` bytes rounded up to a `WORD`, and no two overlap.
#[derive(Clone, Copy)]
pub struct Decoding<'a> {
    /// `sum_count` readable rows, at most 255.
    pub sums: *const u8,
    pub sum_stride: usize,
    pub sum_count: usize,
    pub symbols: &'a [Symbol],
    /// The one of them at the point 0.
    pub at_zero: Option<usize>,
    /// A writable row for each symbol.
    pub errors: *mut u8,
    pub error_stride: usize,
    /// A writable row, for the number of errors in each column.
    pub weights: *mut u8,
    /// Writable words, for a bit for each column that does not decode.
    pub failed: *mut u64,
    pub len: usize,
    /// `2 · sum_count + 2` cache lines, aligned, initialised and writable.
    pub scratch: *mut u8,
}
