//! Adds multiples of one change to many buffers.

use std::mem::MaybeUninit;

use crate::error::{Error, Result, ensure};
use crate::kernel::buffers::{Access, Buffer, RawList, View, bind, raw_list};
use crate::kernel::cache::{CHANGE_TILE, CachePolicy};
use crate::kernel::isa::{Args, Build, Ending, Kernel, MAX_DELTAS, fill};

/// The sum of one or two equally long sides, and where in the buffers it belongs.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    first: &'a [u8],
    second: Option<&'a [u8]>,
    offset: usize,
}

/// The buffers that a change is added to.
#[derive(Clone, Copy)]
pub struct Receivers<'a> {
    /// For all buffers of the call. It is `Write` for those below.
    pub access: &'a [Access],
    pub buffers: &'a [u16],
    /// A factor for each.
    pub factors: &'a [u8],
}

impl<'a> Change<'a> {
    /// A missing side counts as zeros.
    #[inline(always)]
    pub fn new(old: Option<&'a [u8]>, new: Option<&'a [u8]>, offset: usize) -> Result<Self> {
        let (first, second) = (old.or(new).ok_or(Error::Null)?, old.and(new));
        ensure(second.is_none_or(|second| second.len() == first.len()), Error::Length).map(|()| Self {
            first,
            second,
            offset,
        })
    }

    #[inline(always)]
    fn starts(self, from: usize) -> [*const u8; 2] {
        [self.first, self.second.unwrap_or(self.first)].map(|side| side.as_ptr().wrapping_add(from))
    }

    #[inline(always)]
    fn count(self) -> usize {
        1 + self.second.is_some() as usize
    }

    /// The delta loops do not prefetch, so a long change takes the steady one.
    #[inline(always)]
    fn build(self) -> Build {
        CachePolicy::blind(self.first.len()).build
    }
}

impl Kernel {
    /// Adds a multiple of the change to each receiver, unless it would pass their end or a side overlaps one of them.
    #[inline(always)]
    pub fn add_change(self, change: Change<'_>, receivers: Receivers<'_>, buffers: &mut [impl Buffer]) -> Result<()> {
        let list = raw_list(buffers.iter_mut().map(Buffer::memory), receivers.access.len());
        if list.is_some_and(
            #[inline(always)]
            |list| self.add_short(change, receivers, list),
        ) {
            return Ok(());
        }
        self.add_bound(Change { ..change }, Receivers { ..receivers }, buffers)
    }

    /// The short way, for a change of whole shards in one pass. Does nothing, and returns false, for any other call.
    #[inline(always)]
    fn add_short(self, change: Change<'_>, receivers: Receivers<'_>, RawList { starts, len }: RawList<'_>) -> bool {
        let Receivers { buffers, factors, access } = receivers;
        let Some(run) = self.isa().fixed_deltas.get(buffers.len().wrapping_sub(1)) else { return false };
        let second = change.second.map_or(std::ptr::null(), <[u8]>::as_ptr);
        debug_assert!(factors.len() == buffers.len() && buffers.iter().all(|&at| access[at as usize] == Access::Write));
        // SAFETY: each receiver has a factor, and is an entry of the list that the call writes. Both sides have `len` bytes.
        change.offset == 0
            && change.first.len() == len
            && unsafe { run(change.first.as_ptr(), second, factors.as_ptr(), buffers.as_ptr(), starts.as_ptr(), len) }
    }

    #[inline(never)]
    fn add_bound(self, change: Change<'_>, receivers: Receivers<'_>, buffers: &mut [impl Buffer]) -> Result<()> {
        bind(buffers, receivers.access, |view| self.add_to_view(change, receivers, view))
    }

    fn add_to_view(
        self,
        change: Change<'_>,
        Receivers { buffers, factors, .. }: Receivers<'_>,
        mut view: View<'_>,
    ) -> Result<()> {
        let (len, offset, sides) = (change.first.len(), change.offset, change.starts(0));
        let range = offset..offset.checked_add(len).ok_or(Error::Overflow)?;
        if buffers.is_empty() {
            return Ok(());
        }
        ensure(view.covers(&range), Error::Length)?;
        assert!(factors.len() == buffers.len());
        for &buffer in buffers.iter().filter(|_| len > 0) {
            assert!(view.access()[buffer as usize] == Access::Write);
            ensure(!view.overlaps(buffer, sides[0], len) && !view.overlaps(buffer, sides[1], len), Error::Overlap)?;
        }
        let (tile, mut done) = (if buffers.len() > MAX_DELTAS { CHANGE_TILE } else { len }, 0);
        while done < len {
            let step = ((view.seek(offset + done) - offset).min(len) - done).min(tile);
            for (factors, buffers) in factors.chunks(MAX_DELTAS).zip(buffers.chunks(MAX_DELTAS)) {
                let mut outputs = [MaybeUninit::uninit(); MAX_DELTAS];
                let outputs = fill(
                    &mut outputs,
                    buffers.iter().map(|&buffer| view.origins()[buffer as usize].wrapping_add(offset + done)),
                );
                // SAFETY: the view lends these writable buffers apart from the sides. After the seek they are contiguous
                // for `step` bytes, and the change has as many left.
                unsafe {
                    self.run_delta(change.build(), &change.starts(done)[..change.count()], factors, outputs, step)
                };
            }
            done += step;
        }
        Ok(())
    }

    /// # Safety
    /// There are one or two inputs, 1 to `MAX_DELTAS` outputs, and a factor for each output. All are valid for `len`
    /// bytes, and no output overlaps another buffer.
    #[inline(always)]
    unsafe fn run_delta(self, build: Build, inputs: &[*const u8], factors: &[u8], outputs: &[*mut u8], len: usize) {
        let args = Args { inputs, outputs, tables: factors.as_ptr(), ending: Ending::Add, ..Args::NONE };
        // SAFETY: the loop is this kernel's for so many outputs, and all buffers have `len` bytes.
        unsafe { self.isa().deltas[outputs.len() - 1].cover(build, &args, len) };
    }
}
