//! Adds multiples of one change to many buffers.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::allocation::{filled, join};
use crate::error::{Error, Result, ensure};
use crate::kernel::buffers::{Access, Buffer, View, bind_within, raw_array};
use crate::kernel::cache::CachePolicy;
use crate::kernel::isa::{Args, Ending, Kernel, MAX_DELTAS, fill};

/// The sum of one or two equally long sides, and where in the buffers it belongs.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    first: &'a [u8],
    second: Option<&'a [u8]>,
    offset: usize,
}

/// The buffers that changes are added to, among those of a call.
#[derive(Clone)]
pub struct Receivers {
    /// For all buffers: `Write` for the receivers, and `None` for the others.
    access: Vec<Access>,
    buffers: Vec<u16>,
    /// From the first receiver to the last.
    used: Range<usize>,
}

impl Receivers {
    /// These of `count` buffers.
    pub fn new(count: usize, buffers: &[u16]) -> Result<Self> {
        let (mut access, indices) = (filled(count, Access::None)?, || buffers.iter().map(|&buffer| buffer as usize));
        indices().for_each(|index| access[index] = Access::Write);
        let used = indices().min().unwrap_or(0)..indices().max().map_or(0, |last| last + 1);
        Ok(Self { access, buffers: join(&[buffers])?, used })
    }

    #[inline(always)]
    pub fn buffers(&self) -> &[u16] {
        &self.buffers
    }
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
}

impl Kernel {
    /// Adds the change to each receiver, times its factor, unless it would pass their end or a side overlaps one of them.
    #[inline(always)]
    pub fn add_change(
        &self,
        change: Change<'_>,
        receivers: &Receivers,
        factors: &[u8],
        buffers: &mut [impl Buffer],
    ) -> Result<()> {
        assert!(factors.len() == receivers.buffers.len());
        if let Some(run) = self.isa().fixed_deltas.get(factors.len().wrapping_sub(1))
            && let Some((array, len)) = raw_array(buffers.iter_mut().map(Buffer::memory), receivers.access.len())
            && change.offset == 0
            && change.first.len() == len
        {
            let (first, second) = (change.first.as_ptr(), change.second.map_or(std::ptr::null(), <[u8]>::as_ptr));
            let (picks, lead) = (receivers.buffers.as_ptr(), self.profile().lead_in);
            // SAFETY: each receiver has a factor, and is an entry of the array that the call writes. Both sides have `len` bytes.
            if unsafe { run(first, second, factors.as_ptr(), picks, array, len, lead) } {
                return Ok(());
            }
        }
        self.check_and_add(Change { ..change }, receivers, factors, buffers)
    }

    /// It has a frame of its own, which a fixed delta need not pay for.
    #[inline(never)]
    fn check_and_add(
        &self,
        change: Change<'_>,
        receivers: &Receivers,
        factors: &[u8],
        buffers: &mut [impl Buffer],
    ) -> Result<()> {
        // SAFETY: `Receivers::new` has kept every buffer in use within `used`.
        unsafe {
            bind_within(
                buffers,
                &receivers.access,
                receivers.used.clone(),
                #[inline(always)]
                |view| self.add_to_view(change, &receivers.buffers, factors, view),
            )
        }
    }

    /// The view allows the `buffers` to be written, and each has a factor.
    fn add_to_view(&self, change: Change<'_>, buffers: &[u16], factors: &[u8], mut view: View<'_>) -> Result<()> {
        let (Change { first, second, offset }, profile) = (change, self.profile());
        let columns = offset..offset.checked_add(first.len()).ok_or(Error::Overflow)?;
        if buffers.is_empty() {
            return Ok(());
        }
        ensure(view.covers(&columns), Error::Length)?;
        let sides = [first, second.unwrap_or(first)].map(<[u8]>::as_ptr);
        for &buffer in buffers.iter().filter(|_| !columns.is_empty()) {
            let overlaps = view.overlaps(buffer, sides[0], first.len()) || view.overlaps(buffer, sides[1], first.len());
            ensure(!overlaps, Error::Overlap)?;
        }
        let inputs = sides.map(|side| side.wrapping_sub(offset).cast_mut());
        let inputs = &inputs[..1 + second.is_some() as usize];
        // The delta loops do not prefetch, so none is too wide for the steady one.
        let build = CachePolicy::UNKNOWN.build(profile, first.len(), 0);
        let (tile, mut at) = (if buffers.len() > MAX_DELTAS { profile.change_tile } else { first.len() }, offset);
        while at < columns.end {
            let end = view.seek(at).min(columns.end).min(at + tile);
            for (factors, buffers) in factors.chunks(MAX_DELTAS).zip(buffers.chunks(MAX_DELTAS)) {
                let mut outputs = [MaybeUninit::uninit(); MAX_DELTAS];
                let outputs = fill(&mut outputs, buffers.iter().map(|&buffer| view.origins()[buffer as usize]));
                let (tables, ending) = (factors.as_ptr(), Ending::add(outputs.len()));
                let args = Args { inputs, outputs, addends: outputs, tables, ending, ..Args::NONE };
                // SAFETY: the loop is this kernel's for so many outputs. The view lends them apart from the sides, and after
                // the seek they are contiguous up to `end`.
                unsafe { self.isa().deltas[outputs.len() - 1].cover(build, &args, at..end, 0) };
            }
            at = end;
        }
        Ok(())
    }
}
