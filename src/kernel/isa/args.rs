//! What a compiled loop is given.

use std::mem::transmute;
use std::ptr;

use crate::field::{div, mul};

/// The most inputs and outputs of one product.
pub const MAX_INPUTS: usize = 40;
pub const MAX_OUTPUTS: usize = 8;
/// The most outputs of a delta.
pub const MAX_DELTAS: usize = 4;
/// The most inputs and outputs of any loop.
pub const MAX_SOURCES: usize = 64;
pub const MAX_TARGETS: usize = 12;

/// The widest granule of a hot loop, and of a cold one.
pub const MAX_GRANULE: usize = 256;
pub const MAX_COLD_GRANULE: usize = 128;

pub const CACHE_LINE: usize = 64;

/// For linked products, how many of the inputs each has, at least one.
pub type Heights = [u8; 4];

/// A set of a pass's outputs, with bit j for output j.
pub type Mask = u16;

/// The first `count` outputs.
#[inline(always)]
pub const fn all(count: usize) -> Mask {
    (1 << count) - 1
}

/// What becomes of the sums of a pass.
///
/// It is as wide as the load that reads it, which would otherwise wait for the caller's stores to reach the cache.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub struct Ending {
    /// These first get their addends added.
    pub added: Mask,
    /// These are compared with zero.
    pub tested: Mask,
    /// These are not stored.
    pub dropped: Mask,
    /// A cold loop stores these past the caches, if they start on a cache line. None is tested or dropped.
    pub streamed: Mask,
}

impl Ending {
    /// Each is stored.
    pub const STORE: Self = Self { added: 0, tested: 0, dropped: 0, streamed: 0 };

    /// Each of so many sums is added to its addend, and stored.
    #[inline(always)]
    pub const fn add(count: usize) -> Self {
        Self { added: all(count), ..Self::STORE }
    }

    /// Each is only compared with its addend.
    #[inline(always)]
    pub const fn compare(count: usize) -> Self {
        Self { added: all(count), tested: all(count), dropped: all(count), streamed: 0 }
    }

    /// Whether two are equal, by one comparison.
    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        // SAFETY: four masks are eight bytes, with no padding.
        unsafe { transmute::<Self, u64>(self) == transmute::<Self, u64>(other) }
    }
}

/// What a cold loop prefetches. At offset `at`, that is offset `min(at + distance, last)` of each of these buffers, one for
/// each input and each output. They need not be valid.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub inputs: &'a [*mut u8],
    pub outputs: &'a [*mut u8],
    /// It wraps, where the buffers are those of the next run.
    pub distance: usize,
    pub last: usize,
}

/// Each address is that of offset 0, and may lie outside its buffer if a run starts later.
#[derive(Clone, Copy)]
pub struct Args<'a> {
    /// Readable buffers.
    pub inputs: &'a [*mut u8],
    /// Those that are not dropped are writable, and overlap no input and no other output.
    pub outputs: &'a [*mut u8],
    /// One for each output, if any is added. Those that are, are readable, and are their own output or overlap none.
    pub addends: &'a [*mut u8],
    /// Without this, a cold loop prefetches nothing new.
    pub ahead: Option<&'a Ahead<'a>>,
    /// Input after input, one table for each output; none for the row and column of ones. For a delta, just the factors.
    pub tables: *const u8,
    pub ending: Ending,
    pub heights: Heights,
    /// The first input is added to every output unmultiplied.
    pub row_of_ones: bool,
}

impl<'a> Args<'a> {
    /// Nothing to do, for `..`.
    pub const NONE: Self = Self {
        inputs: &[],
        outputs: &[],
        addends: &[],
        ahead: None,
        tables: ptr::null(),
        ending: Ending::STORE,
        heights: [0; 4],
        row_of_ones: false,
    };

    /// Copies that the compiler may keep in registers, for a loop that starts at `at`. Only a cold loop has streaming stores, and only
    /// to outputs that are aligned there.
    #[inline(always)]
    pub fn local<const COLD: bool>(&self, at: usize) -> (Self, Ahead<'a>) {
        let mut streamed = if COLD { self.ending.streamed } else { 0 };
        if streamed != 0 {
            let is_aligned = |output: &*mut u8| output.wrapping_add(at).addr().is_multiple_of(CACHE_LINE);
            streamed &= self.outputs.iter().rfold(0, |mask, output| mask << 1 | Mask::from(is_aligned(output)));
        }
        let nothing_new = Ahead { inputs: self.inputs, outputs: self.outputs, distance: 0, last: usize::MAX };
        (Self { ending: Ending { streamed, ..self.ending }, ..*self }, self.ahead.copied().unwrap_or(nothing_new))
    }

    /// Whether a second run over the same offsets gives the same bytes.
    #[inline(always)]
    pub fn can_repeat(&self) -> bool {
        let both = self.ending.added & !self.ending.dropped;
        both == 0 || (0..self.outputs.len()).all(|j| both >> j & 1 == 0 || self.addends[j] != self.outputs[j])
    }
}

/// Covers the offsets `at..end`, and returns whether any tested byte was nonzero.
///
/// # Safety
/// The CPU has the loop's instructions. The offsets are a whole number of its granules. `args` has the inputs, tables and
/// outputs that the loop takes, and they are as [`Args`] documents them at those offsets.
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
    /// It prefetches, and may use streaming stores. Its granule is at most `MAX_COLD_GRANULE`, so it also takes the tails.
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
