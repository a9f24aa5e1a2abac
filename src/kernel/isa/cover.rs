//! Runs a loop over any length: whole granules in place, the rest without leaving the buffers.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::slice;

use super::args::{
    Args, Build, Ending, Loop, Loops, MAX_COLD_GRANULE, MAX_INPUTS, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS,
};

/// The stack for the copies of a tail's inputs.
const COPIED_INPUTS: usize = 768;

impl Loops {
    #[inline(always)]
    fn get(&self, build: Build) -> Loop {
        match build {
            Build::Hot => self.hot,
            Build::Steady => self.steady,
            Build::Cold => self.cold,
        }
    }

    /// Covers the offsets `range`, with the bulk starting `skew` bytes in. Returns whether any tested byte was nonzero.
    ///
    /// # Safety
    /// The loops belong to a `Kernel`, and `args` suits them and is valid in `range`. `skew` is 0, or leaves a granule.
    #[inline(always)]
    pub unsafe fn cover(&self, build: Build, args: &Args<'_>, range: Range<usize>, skew: usize) -> bool {
        let bulk = self.get(build);
        // SAFETY: `args` suits the loops in `range`, and the first call has whole granules.
        unsafe {
            if skew | (range.end - range.start) & (bulk.granule - 1) == 0 {
                (bulk.run)(args, range.start, range.end)
            } else {
                self.cover_around(bulk, args, range, skew)
            }
        }
    }

    /// The head and the tail may overlap the bulk, so they go first, with ordinary stores: nothing touches a streamed byte
    /// before the fence.
    ///
    /// # Safety
    /// As for `cover`, and `bulk` is one of the loops.
    #[inline(never)]
    unsafe fn cover_around(&self, bulk: Loop, args: &Args<'_>, range: Range<usize>, skew: usize) -> bool {
        let plain = &Args { ending: Ending { streamed: 0, ..args.ending }, ..*args };
        let (start, can_repeat) = (range.start + skew, args.can_repeat());
        let (end, narrow) = (bulk.end(start, range.end), self.cold);
        // The cold loop covers `from..to`. It takes more than that where repeating does no harm, and else ends with copies.
        let rest = |from: usize, to: usize| {
            let len = (to - from + narrow.granule - 1) & !(narrow.granule - 1);
            // SAFETY: the first call has whole granules within `range`.
            unsafe {
                if can_repeat && len <= range.len() {
                    let from = from.min(range.end - len);
                    (narrow.run)(plain, from, from + len)
                } else {
                    narrow.exactly(plain, from, to)
                }
            }
        };
        // SAFETY: the bulk is whole granules within `range`.
        (skew > 0 && rest(range.start, start))
            | (end < range.end && rest(end, range.end))
            | (start < end && unsafe { (bulk.run)(args, start, end) })
    }
}

/// Writes `items` to the start of `room`.
#[inline(always)]
pub fn fill<T>(room: &mut [MaybeUninit<T>], items: impl Iterator<Item = T>) -> &[T] {
    let mut count = 0;
    for item in items {
        room[count].write(item);
        count += 1;
    }
    // SAFETY: so many entries have been initialised.
    unsafe { slice::from_raw_parts(room.as_ptr().cast(), count) }
}

impl Loop {
    /// Where the whole granules from `from` on end.
    #[inline(always)]
    fn end(self, from: usize, len: usize) -> usize {
        len - ((len - from) & (self.granule - 1))
    }

    /// Covers each offset in `from..len` once.
    ///
    /// # Safety
    /// The loop belongs to a `Kernel`, `args` suits it and is valid at those offsets.
    #[inline(never)]
    unsafe fn exactly(self, args: &Args<'_>, from: usize, len: usize) -> bool {
        let (end, most) = (self.end(from, len), COPIED_INPUTS / args.inputs.len().max(1));
        // SAFETY: `from..end` is whole granules within the buffers, and less than one is left.
        unsafe {
            let mut nonzero = (self.run)(args, from, end);
            for columns in (end..len).step_by(most).map(|start| start..len.min(start + most)) {
                nonzero |= match args.inputs.len() <= MAX_INPUTS && args.outputs.len() <= MAX_OUTPUTS {
                    true => self.through_copies::<MAX_INPUTS, MAX_OUTPUTS>(args, columns),
                    // Only linked products are this wide. They have no temporaries, and so the stack to spare.
                    false => self.through_copies::<MAX_SOURCES, MAX_TARGETS>(args, columns),
                };
            }
            nonzero
        }
    }

    /// Covers `columns`, for at most `I` inputs and `O` outputs. The inputs' copies are packed, so the loop reads on into
    /// each one's neighbours. What it computes from those is ignored.
    ///
    /// # Safety
    /// The loop is a cold one of a `Kernel`, and `args` suits it and is valid at `columns`. They are fewer than a granule,
    /// and come to at most `COPIED_INPUTS` bytes in all inputs.
    #[inline(never)]
    unsafe fn through_copies<const I: usize, const O: usize>(self, args: &Args<'_>, columns: Range<usize>) -> bool {
        let (from, count) = (columns.start, columns.len());
        let (mut packed, mut sums) = ([0; COPIED_INPUTS + MAX_COLD_GRANULE], [[0; MAX_COLD_GRANULE]; O]);
        let (mut inputs, mut outputs) = ([MaybeUninit::uninit(); I], [MaybeUninit::uninit(); O]);
        let (Ending { added, tested, dropped, .. }, packed) = (args.ending, packed.as_mut_ptr());
        // SAFETY: each buffer that the ending uses is valid at `columns`. Every copy has a granule of initialised bytes from
        // its start on.
        unsafe {
            let copy = |buffer: *mut u8, to: *mut u8| {
                to.copy_from_nonoverlapping(buffer.wrapping_add(from), count);
                to
            };
            let inputs =
                fill(&mut inputs, args.inputs.iter().enumerate().map(|(i, &input)| copy(input, packed.add(i * count))));
            let stand_ins = sums.iter_mut().take(args.outputs.len()).enumerate().map(|(j, sum)| match added >> j & 1 {
                0 => sum.as_mut_ptr(),
                _ => copy(args.addends[j], sum.as_mut_ptr()),
            });
            let (outputs, ending) = (fill(&mut outputs, stand_ins), Ending { added, ..Ending::STORE });
            (self.run)(&Args { inputs, outputs, addends: outputs, ahead: None, ending, ..*args }, 0, self.granule);

            let mut any = 0;
            for (j, (&sum, real)) in outputs.iter().zip(args.outputs).enumerate() {
                if tested >> j & 1 == 1 {
                    any = slice::from_raw_parts(sum, count).iter().fold(any, |any, byte| any | byte);
                }
                if dropped >> j & 1 == 0 {
                    real.wrapping_add(from).copy_from_nonoverlapping(sum, count);
                }
            }
            any != 0
        }
    }
}
