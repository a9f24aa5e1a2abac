//! What a compiled loop is given.

use std::ptr;

use crate::field::{div, mul};

/// The most inputs and outputs of one product.
pub const MAX_INPUTS: usize = 40;
pub const MAX_OUTPUTS: usize = 8;
/// The most targets of a delta.
pub const MAX_DELTAS: usize = 4;
/// The most inputs and outputs of any loop.
pub const MAX_SOURCES: usize = 64;
pub const MAX_TARGETS: usize = 12;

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

/// What all outputs of a loop have in common, so that it need not ask each in every step.
///
/// It is as wide as the load that reads it, which would otherwise wait for the caller's store to reach the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub enum Ending {
    /// The sum is stored in the output.
    Store,
    /// The same, as by [`Sink::Stream`].
    Stream,
    /// The sum is only compared with the output.
    Compare,
    /// The sum is added to the output.
    Add,
    /// Each has a [`Target`] of its own.
    Mixed,
}

#[derive(Clone, Copy)]
pub struct Args<'a> {
    /// Readable buffers.
    pub inputs: &'a [*const u8],
    /// Unless the ending is `Mixed`: buffers that allow it. Those that are written overlap no other.
    pub outputs: &'a [*mut u8],
    /// If the ending is `Mixed`: these, in place of `outputs`.
    pub targets: &'a [Target],
    /// For a cold loop, an address to prefetch in step with each input, then with each output, or each target's `init`
    /// or else its destination. If it is empty, the inputs themselves stand in.
    pub ahead: &'a [*const u8],
    /// Input after input, one table for each output; none for the row and column of ones. For a delta, just the factors.
    pub tables: *const u8,
    /// For linked products, how many of the inputs each has, at least one.
    pub shape: Shape,
    pub ending: Ending,
    /// The first input is added to every output unmultiplied.
    pub row_of_ones: bool,
    /// A cold loop may stream. Without this, it makes ordinary stores instead.
    pub streaming: bool,
}

impl Args<'_> {
    /// Nothing to do, for `..`.
    pub const NONE: Self = Self {
        inputs: &[],
        outputs: &[],
        targets: &[],
        ahead: &[],
        tables: ptr::null(),
        shape: [0; MAX_OUTPUTS],
        ending: Ending::Store,
        row_of_ones: false,
        streaming: false,
    };

    #[inline(always)]
    pub fn output_count(&self) -> usize {
        if self.ending == Ending::Mixed { self.targets.len() } else { self.outputs.len() }
    }

    /// Output `index` as a target, whatever the ending.
    ///
    /// # Safety
    /// There is such an output.
    #[inline(always)]
    pub unsafe fn target(&self, index: usize) -> Target {
        if self.ending == Ending::Mixed {
            // SAFETY: with this ending, the outputs are in `targets`.
            return unsafe { *self.targets.get_unchecked(index) };
        }
        // SAFETY: with any other, they are in `outputs`.
        let output = unsafe { *self.outputs.get_unchecked(index) };
        match self.ending {
            Ending::Compare => Target { init: output, to: ptr::null_mut(), sink: Sink::Test },
            Ending::Add => Target { init: output, to: output, sink: Sink::Store },
            Ending::Stream => Target { init: ptr::null(), to: output, sink: Sink::Stream },
            _ => Target { init: ptr::null(), to: output, sink: Sink::Store },
        }
    }

    /// A copy that the compiler may keep in registers, for a loop that starts at `at`. It has an entry in `ahead` for each
    /// input, and ends by streaming only if it may and every output is aligned.
    #[inline(always)]
    pub fn local<const COLD: bool>(&self, at: usize) -> Self {
        let aligned = |output: &*mut u8| output.wrapping_add(at).addr().is_multiple_of(CACHE_LINE);
        let stores = self.ending == Ending::Stream && !(COLD && self.streaming && self.outputs.iter().all(aligned));
        Self {
            ahead: if self.ahead.is_empty() { self.inputs } else { self.ahead },
            ending: if stores { Ending::Store } else { self.ending },
            ..*self
        }
    }

    /// Whether a second run over the same offsets gives the same bytes.
    #[inline(always)]
    pub fn can_repeat(&self) -> bool {
        match self.ending {
            Ending::Mixed => self.targets.iter().all(|target| target.init != target.to || target.sink == Sink::Test),
            ending => ending != Ending::Add,
        }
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

/// The builds of one loop. `cache.rs` says when each is used.
#[derive(Clone, Copy)]
pub struct Loops {
    /// As many vectors in a step as the registers hold.
    pub hot: Loop,
    /// Its loads are easy for the CPU's own prefetcher to follow.
    pub steady: Loop,
    /// It prefetches, and may stream. Its granule is at most `MAX_COLD_GRANULE`, so it also takes the tails.
    pub cold: Loop,
}

/// Which of [`Loops`] covers the bulk of a run.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Build {
    #[default]
    Hot,
    Steady,
    Cold,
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
