//! Adds multiples of one change to many buffers.

use std::mem::MaybeUninit;

use crate::error::{Error, Result, ensure};
use crate::kernel::buffers::{Access, View};
use crate::kernel::cache::CHANGE_TILE;
use crate::kernel::isa::{Args, Ending, Kernel, MAX_DELTAS, Sink, Target, fill};

/// The sum of one or two equally long sides.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    first: &'a [u8],
    second: Option<&'a [u8]>,
}

impl<'a> Change<'a> {
    /// A missing side counts as zeros.
    #[inline(always)]
    pub fn new(old: Option<&'a [u8]>, new: Option<&'a [u8]>) -> Result<Self> {
        let (first, second) = (old.or(new).ok_or(Error::Null)?, old.and(new));
        ensure(second.is_none_or(|second| second.len() == first.len()), Error::Length).map(|()| Self { first, second })
    }

    #[inline(always)]
    fn starts(self, from: usize) -> [*const u8; 2] {
        [self.first, self.second.unwrap_or(self.first)].map(|side| side.as_ptr().wrapping_add(from))
    }

    #[inline(always)]
    fn count(self) -> usize {
        1 + self.second.is_some() as usize
    }
}

impl Kernel {
    /// Adds `factors[i] · change` to buffer `buffers[i]` from `offset` on, unless it would pass their end or a side of
    /// the change overlaps one of them.
    #[inline(always)]
    pub fn add_change(
        self,
        change: Change<'_>,
        factors: &[u8],
        buffers: &[u16],
        mut view: View<'_>,
        offset: usize,
    ) -> Result<()> {
        let (len, sides) = (change.first.len(), change.starts(0));
        ensure(view.covers(&(offset..offset.checked_add(len).ok_or(Error::Overflow)?)), Error::Length)?;
        if len == 0 {
            return Ok(());
        }
        assert!(factors.len() == buffers.len());
        for &buffer in buffers {
            assert!(view.access()[buffer as usize] == Access::Write);
            ensure(!view.overlaps(buffer, sides[0], len) && !view.overlaps(buffer, sides[1], len), Error::Overlap)?;
        }
        // SAFETY: the view lends these writable buffers for that range, apart from the sides.
        unsafe {
            match view.whole() {
                Some((origins, _)) if buffers.len() <= MAX_DELTAS => {
                    let outputs = buffers.iter().map(|&buffer| origins[buffer as usize].add(offset));
                    self.run_delta(&sides[..change.count()], factors, outputs, len);
                }
                _ => self.add_in_steps(Change { ..change }, factors, buffers, view.reborrow(), offset),
            }
        }
        Ok(())
    }

    /// # Safety
    /// There is a factor for each of `buffers`. The view lends those for writing, over the change's length from `offset`
    /// on, and they do not overlap the change.
    #[inline(never)]
    unsafe fn add_in_steps(
        self,
        change: Change<'_>,
        factors: &[u8],
        buffers: &[u16],
        mut view: View<'_>,
        offset: usize,
    ) {
        let (len, mut done) = (change.first.len(), 0);
        while done < len {
            let step = ((view.seek(offset + done) - offset).min(len) - done).min(CHANGE_TILE);
            for (factors, buffers) in factors.chunks(MAX_DELTAS).zip(buffers.chunks(MAX_DELTAS)) {
                let outputs = buffers.iter().map(|&buffer| view.origins()[buffer as usize].wrapping_add(offset + done));
                // SAFETY: after the seek the buffers are contiguous for `step` bytes, and the change has as many left.
                unsafe { self.run_delta(&change.starts(done)[..change.count()], factors, outputs, step) };
            }
            done += step;
        }
    }

    /// # Safety
    /// There are one or two inputs, and a factor for each output. All are valid for `len` bytes, and no output overlaps
    /// another buffer.
    #[inline(always)]
    unsafe fn run_delta(
        self,
        inputs: &[*const u8],
        factors: &[u8],
        outputs: impl Iterator<Item = *mut u8>,
        len: usize,
    ) {
        let mut targets = [MaybeUninit::uninit(); MAX_DELTAS];
        let shape = factors.iter().rev().fold(0, |shape, &factor| shape << 8 | u64::from(factor));
        let args = Args {
            inputs,
            ahead: &[],
            tables: self.isa().tables.as_ptr(),
            targets: fill(&mut targets, outputs.map(|to| Target { init: to, to, sink: Sink::Store })),
            ending: Ending::Add,
            row_of_ones: false,
            shape: shape.to_le_bytes(),
        };
        // SAFETY: the loop is this kernel's for so many targets, with its 256 tables, and all buffers have `len` bytes.
        unsafe { self.isa().deltas[args.targets.len() - 1].cover(&args, len) };
    }
}
