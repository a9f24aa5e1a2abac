//! Runs a loop over any length: whole granules in place, the rest without leaving the buffers.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::{ptr, slice};

use super::args::{
    Args, Build, Ending, Loop, Loops, MAX_COLD_GRANULE, MAX_INPUTS, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS, Sink, Target,
};

/// The stack for the copies of a tail's inputs.
const COPIED_INPUTS: usize = 768;

impl Loops {
    #[inline(always)]
    pub fn get(&self, build: Build) -> Loop {
        match build {
            Build::Hot => self.hot,
            Build::Steady => self.steady,
            Build::Cold => self.cold,
        }
    }

    /// Covers `0..len`, and returns whether any tested byte was nonzero.
    ///
    /// # Safety
    /// The loops belong to a `Kernel`, and `args` suits them and is valid for `len` bytes.
    #[inline(always)]
    pub unsafe fn cover(&self, build: Build, args: &Args<'_>, len: usize) -> bool {
        let bulk = self.get(build);
        // SAFETY: `args` suits the loops for `len` bytes, and the first call has whole granules.
        unsafe {
            if bulk.end(0, len) == len { (bulk.run)(args, 0, len) } else { self.cover_around(build, args, 0, len) }
        }
    }

    /// As `cover`, with the bulk starting at `start`. The head and the tail may overlap the bulk, so they go first and
    /// never stream: nothing touches a streamed byte before the fence.
    ///
    /// # Safety
    /// The loops belong to a `Kernel`, and `args` suits them and is valid for `len` bytes. `start` is 0, or at most
    /// `len` less a granule.
    #[inline(never)]
    pub unsafe fn cover_around(&self, build: Build, args: &Args<'_>, start: usize, len: usize) -> bool {
        let (bulk, plain) = (self.get(build), &Args { streaming: false, ..*args });
        let head = if args.can_repeat() { start.next_multiple_of(self.cold.granule) } else { start };
        let end = bulk.end(start, len);
        // SAFETY: the head ends within a granule of `start`, so all three ranges lie within `len`. The bulk is whole
        // granules.
        unsafe {
            (head > 0 && self.rest(plain, 0, head))
                | (end < len && self.rest(plain, end, len))
                | (start < end && (bulk.run)(args, start, end))
        }
    }

    /// Covers `from..len` with the cold loop. It starts early enough to end at `len` where repeating does no harm, and
    /// otherwise ends with copies.
    ///
    /// # Safety
    /// The loops belong to a `Kernel`, and `args` suits them, is valid for `len` bytes and does not stream. `from <= len`.
    #[inline(always)]
    unsafe fn rest(&self, args: &Args<'_>, from: usize, len: usize) -> bool {
        let narrow = self.cold;
        // SAFETY: `start..len` is whole granules, within the buffers.
        unsafe {
            match len.checked_sub((len - from + narrow.granule - 1) & !(narrow.granule - 1)) {
                Some(start) if args.can_repeat() => (narrow.run)(args, start, len),
                _ => narrow.exactly(args, from, len),
            }
        }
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
    /// The loop belongs to a `Kernel`, `args` suits it and is valid for `len` bytes, and `from <= len`.
    #[inline(never)]
    unsafe fn exactly(self, args: &Args<'_>, from: usize, len: usize) -> bool {
        let (end, most) = (self.end(from, len), COPIED_INPUTS / args.inputs.len().max(1));
        // SAFETY: `from..end` is whole granules within the buffers, and less than one is left.
        unsafe {
            let mut nonzero = (self.run)(args, from, end);
            for columns in (end..len).step_by(most).map(|start| start..len.min(start + most)) {
                nonzero |= match args.inputs.len() <= MAX_INPUTS && args.output_count() <= MAX_OUTPUTS {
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
        let (mut inputs, mut targets) = ([MaybeUninit::uninit(); I], [MaybeUninit::uninit(); O]);
        // SAFETY: each index is below the number of outputs, and each buffer is valid at `columns`. Every copy has a
        // granule of initialised bytes from its start on.
        unsafe {
            let copy = |buffer: *const u8, to: *mut u8| to.copy_from_nonoverlapping(buffer.add(from), count);
            let packed = packed.as_mut_ptr();
            let copies = args.inputs.iter().enumerate().map(|(index, &input)| {
                copy(input, packed.add(index * count));
                packed.add(index * count).cast_const()
            });
            let real = (0..args.output_count()).map(|index| args.target(index));
            let stand_ins = real.clone().zip(&mut sums).map(|(real, sum)| {
                let to = sum.as_mut_ptr();
                if !real.init.is_null() {
                    copy(real.init, to);
                }
                Target { init: if real.init.is_null() { ptr::null() } else { to }, to, sink: Sink::Store }
            });
            let (inputs, targets) = (fill(&mut inputs, copies), fill(&mut targets, stand_ins));
            let copied = Args { inputs, targets, ahead: &[], ending: Ending::Mixed, streaming: false, ..*args };
            (self.run)(&copied, 0, self.granule);

            let mut tested = 0;
            for (target, real) in targets.iter().zip(real) {
                if matches!(real.sink, Sink::Test | Sink::StoreAndTest) {
                    tested = slice::from_raw_parts(target.to, count).iter().fold(tested, |any, byte| any | byte);
                }
                if real.sink != Sink::Test {
                    real.to.add(from).copy_from_nonoverlapping(target.to, count);
                }
            }
            tested != 0
        }
    }
}
