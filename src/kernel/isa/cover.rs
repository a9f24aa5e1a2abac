//! Runs a loop over any length: whole granules in place, the rest without leaving the buffers.

use std::mem::MaybeUninit;
use std::ptr;

use super::args::{
    Args, Build, Ending, Loop, Loops, MAX_COLD_GRANULE, MAX_INPUTS, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS, Sink, Target,
};

const ONE_PRODUCT: usize = MAX_INPUTS + MAX_OUTPUTS;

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
    /// otherwise ends with zero-padded copies.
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
    unsafe { std::slice::from_raw_parts(room.as_ptr().cast(), count) }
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
        let end = self.end(from, len);
        // SAFETY: `from..end` is whole granules within the buffers, and less than one is left.
        unsafe {
            (self.run)(args, from, end)
                | match args.inputs.len() + args.output_count() {
                    _ if end == len => false,
                    ..=ONE_PRODUCT => self.through_copies::<ONE_PRODUCT>(args, end, len),
                    // Only linked products are this wide. They have no temporaries, and so the stack to spare.
                    _ => self.through_copies::<{ MAX_SOURCES + MAX_TARGETS }>(args, end, len),
                }
        }
    }

    /// Covers `from..len`, for at most `N` inputs and targets.
    ///
    /// # Safety
    /// The loop is a cold one of a `Kernel`, `args` suits it and is valid for `len` bytes, and `from..len` is less than a
    /// granule.
    #[inline(never)]
    unsafe fn through_copies<const N: usize>(self, args: &Args<'_>, from: usize, len: usize) -> bool {
        let mut copies = [MaybeUninit::<[u8; MAX_COLD_GRANULE]>::uninit(); N];
        let mut copies = copies.iter_mut();
        let mut copy = |buffer: *const u8| {
            let copy = copies.next().expect("a copy for each buffer").write([0; MAX_COLD_GRANULE]).as_mut_ptr();
            if !buffer.is_null() {
                // SAFETY: the buffer is readable up to `len`, and the copy holds a granule.
                unsafe { copy.copy_from_nonoverlapping(buffer.add(from), len - from) };
            }
            copy
        };
        let mut inputs = [MaybeUninit::uninit(); MAX_SOURCES];
        let mut room = [MaybeUninit::uninit(); MAX_TARGETS];
        let inputs = fill(&mut inputs, args.inputs.iter().map(|&input| copy(input).cast_const()));
        // SAFETY: each index is below the number of outputs.
        let real = (0..args.output_count()).map(|index| unsafe { args.target(index) });
        let targets = real.clone().map(|real| {
            let to = copy(real.init);
            let init = if real.init.is_null() { ptr::null() } else { to.cast_const() };
            Target { init, to, sink: real.sink }
        });
        let targets = fill(&mut room, targets);
        let padded = Args { inputs, targets, ahead: &[], ending: Ending::Mixed, streaming: false, ..*args };
        // SAFETY: the copies stand in for all buffers, and what is copied back lies within `len`.
        unsafe {
            let nonzero = (self.run)(&padded, 0, self.granule);
            for (target, real) in padded.targets.iter().zip(real).filter(|(_, real)| real.sink != Sink::Test) {
                real.to.add(from).copy_from_nonoverlapping(target.to, len - from);
            }
            nonzero
        }
    }
}
