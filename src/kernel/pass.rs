//! Runs a loop over any length: whole granules in place, the tail without leaving the buffers.

use std::mem::MaybeUninit;
use std::ptr;

use super::loops::{Args, Loop, MAX_GRANULE, MAX_INPUTS, MAX_OUTPUTS, Sink, Target};

pub const NO_TARGET: Target = Target { init: ptr::null(), to: ptr::null_mut(), sink: Sink::Test };

impl Loop {
    /// Returns whether any tested byte was nonzero.
    ///
    /// # Safety
    /// The loop belongs to a `Kernel`, and `args` suits it and is valid for `len` bytes.
    #[inline]
    pub unsafe fn cover(self, args: &Args<'_>, len: usize) -> bool {
        let whole = len & !(self.granule - 1);
        // SAFETY: the caller's promises cover both parts of the length.
        unsafe { (whole > 0 && (self.run)(args, whole)) | (whole < len && self.tail(args, whole, len)) }
    }

    /// Covers `from..len`, which is less than a granule. It repeats the last whole granule where that gives the same
    /// bytes again, and otherwise goes through zero-padded copies.
    #[inline(never)]
    unsafe fn tail(self, args: &Args<'_>, from: usize, len: usize) -> bool {
        let repeat = from > 0 && args.targets.iter().all(|target| target.init.is_null() || target.init != target.to);
        let mut copies = MaybeUninit::<[[u8; MAX_GRANULE]; MAX_INPUTS + MAX_OUTPUTS]>::uninit();
        let copies = copies.as_mut_ptr().cast::<u8>();
        let mut inputs = [ptr::null(); MAX_INPUTS];
        let mut targets = [NO_TARGET; MAX_OUTPUTS];
        let (inputs, targets) = (&mut inputs[..args.inputs.len()], &mut targets[..args.targets.len()]);
        // SAFETY: the caller's buffers are valid up to `len`, and `repeat` implies that `len` exceeds a granule. The
        // slicing above bounds the indices into `copies`, and each copy is initialised before the loop reads it.
        unsafe {
            let copy = |index: usize, buffer: *const u8| {
                let copy = copies.add(index * MAX_GRANULE);
                copy.write_bytes(0, MAX_GRANULE);
                if !buffer.is_null() {
                    copy.copy_from_nonoverlapping(buffer.add(from), len - from);
                }
                copy
            };
            let last = |buffer: *const u8| if buffer.is_null() { buffer } else { buffer.add(len - self.granule) };
            for (index, (input, &real)) in inputs.iter_mut().zip(args.inputs).enumerate() {
                *input = if repeat { last(real) } else { copy(index, real) };
            }
            for (index, (target, real)) in targets.iter_mut().zip(args.targets).enumerate() {
                let sink = if real.sink == Sink::Stream { Sink::Store } else { real.sink };
                *target = if repeat {
                    Target { init: last(real.init), to: last(real.to).cast_mut(), sink }
                } else {
                    let to = copy(MAX_INPUTS + index, real.init);
                    Target { init: to, to, sink }
                };
            }
            let nonzero = (self.run)(&Args { inputs, ahead: inputs, targets, ..*args }, self.granule);
            for (target, real) in targets.iter().zip(args.targets) {
                if !repeat && real.sink != Sink::Test {
                    real.to.add(from).copy_from_nonoverlapping(target.to, len - from);
                }
            }
            nonzero
        }
    }
}
