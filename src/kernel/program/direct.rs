//! The short way to run the most common programs: one pass, over whole buffers, without prefetching.
//!
//! A call on short shards would spend much of its time on a view and on tiles. It also pushes the program out of the
//! first-level cache, so all that it needs stands in one place.

use std::mem::MaybeUninit;
use std::ops::RangeInclusive;
use std::slice;

use super::pass::{Form, Pass};
use super::slot::{Output, Slot};
use crate::kernel::buffers::are_apart;
use crate::kernel::cache::{WORTH_ALIGNING, small_len};
use crate::kernel::isa::{Args, Build, CACHE_LINE, Ending, FixedProduct, MAX_FIXED, MAX_SOURCES, MAX_TARGETS};

/// The buffers that a pass reads, or those of its outputs.
#[derive(Clone)]
#[repr(C)]
struct Picks<const MOST: usize> {
    count: u8,
    /// They are neighbours in the caller's table, which then serves as it is.
    consecutive: bool,
    buffers: [u16; MOST],
}

/// The pass as a fixed product.
#[derive(Clone)]
struct Fixed {
    run: FixedProduct,
    picks: [u16; MAX_FIXED],
}

#[derive(Clone)]
#[repr(C)]
pub struct Direct {
    /// Below this length, a call of its own needs no view to choose its policy.
    pub small_len: usize,
    fixed: Option<Fixed>,
    form: Form,
    /// `Store`, `Compare` or `Add`.
    ending: Ending,
    /// The buffers after the last input, up to the first output.
    between: RangeInclusive<u16>,
    outputs: Picks<MAX_TARGETS>,
    inputs: Picks<MAX_SOURCES>,
}

/// Where a run finds the addresses of its buffers.
#[derive(Clone, Copy)]
pub struct Lists<'a> {
    pub inputs: &'a [*mut u8],
    pub outputs: &'a [*mut u8],
    /// The buffer that is entry 0 of `outputs`.
    pub first_output: usize,
}

impl<'a> Lists<'a> {
    /// One list for all buffers.
    #[inline(always)]
    pub fn one(list: &'a [*mut u8]) -> Self {
        Self { inputs: list, outputs: list, first_output: 0 }
    }
}

impl<const MOST: usize> Picks<MOST> {
    /// Fails unless there are slots, and all are buffers.
    fn new(slots: impl ExactSizeIterator<Item = Slot>) -> Option<Self> {
        let mut picks = Self { count: slots.len() as u8, consecutive: true, buffers: [0; MOST] };
        for (index, slot) in slots.enumerate() {
            let Slot::Buffer(buffer) = slot else { return None };
            picks.buffers[index] = buffer;
            picks.consecutive &= buffer as usize == picks.buffers[0] as usize + index;
        }
        (picks.count > 0).then_some(picks)
    }

    fn list(&self) -> &[u16] {
        &self.buffers[..self.count as usize]
    }

    /// # Safety
    /// `table` has all these buffers, with buffer `first` as its entry 0.
    #[inline(always)]
    unsafe fn addresses<'a>(
        &self,
        table: &'a [*mut u8],
        first: usize,
        room: &'a mut [MaybeUninit<*mut u8>; MOST],
    ) -> &'a [*mut u8] {
        let count = self.count as usize;
        // SAFETY: the table has each buffer, `new` has kept the count within `MOST`, and so many entries are written.
        unsafe {
            if self.consecutive {
                return slice::from_raw_parts(table.as_ptr().add(self.buffers[0] as usize - first), count);
            }
            for (entry, &buffer) in room.iter_mut().zip(self.buffers.get_unchecked(..count)) {
                entry.write(*table.get_unchecked(buffer as usize - first));
            }
            slice::from_raw_parts(room.as_ptr().cast(), count)
        }
    }
}

impl Direct {
    /// For a pass that names only buffers and treats all its outputs alike.
    pub fn new(pass: &Pass, inputs: &[Slot], outputs: &[Output]) -> Option<Self> {
        let (inputs, outputs) = (Picks::new(inputs.iter().copied())?, Picks::new(outputs.iter().map(Output::buffer))?);
        let fixed = pass.form.fixed.filter(|_| pass.ending == Ending::Stream).map(|run| {
            let mut picks = [0; MAX_FIXED];
            picks.iter_mut().zip(inputs.list().iter().chain(outputs.list())).for_each(|(pick, &buffer)| *pick = buffer);
            Fixed { run, picks }
        });
        Some(Self {
            small_len: small_len(inputs.list().len() + outputs.list().len()),
            fixed,
            form: pass.form,
            between: inputs.list().iter().max()? + 1..=*outputs.list().iter().min()?,
            ending: match pass.ending {
                Ending::Stream => Ending::Store,
                Ending::Compare | Ending::Add => pass.ending,
                Ending::Store | Ending::Mixed => return None,
            },
            outputs,
            inputs,
        })
    }

    /// Whether all inputs come before that buffer, and no output does.
    #[inline(always)]
    pub fn divides_at(&self, buffer: usize) -> bool {
        (*self.between.start() as usize..=*self.between.end() as usize).contains(&buffer)
    }

    /// Runs the pass as a fixed product. Returns false, having done nothing, if it is none or the call does not suit it.
    ///
    /// # Safety
    /// `tables` start with the pass's, and `buffers` has all that it names. Those are null, or allow what it does for
    /// `len` bytes, which is from 1 to `isize::MAX`.
    #[inline(always)]
    pub unsafe fn run_fixed(&self, tables: &[u8], buffers: Lists<'_>, len: usize) -> bool {
        let Some(Fixed { run, picks }) = &self.fixed else { return false };
        let (from, to) = (buffers.inputs.as_ptr(), buffers.outputs.as_ptr().wrapping_sub(buffers.first_output));
        // SAFETY: the product was chosen for the pass's matrix, and each pick is the index of one of its buffers.
        unsafe {
            let skew = |start: *mut u8| start.addr() % CACHE_LINE;
            let can_align = || {
                let input = skew(*from.add(picks[0] as usize));
                input > 0 && input == skew(*to.wrapping_add(self.outputs.buffers[0] as usize))
            };
            (len < WORTH_ALIGNING || !can_align()) && run(tables, picks, from, to, len)
        }
    }

    /// Returns whether any tested output was nonzero. With `CHECK`, it does nothing and returns `None` if a buffer is
    /// null, or an output overlaps another.
    ///
    /// # Safety
    /// `tables` are the pass's, and `buffers` has all that it names. Those allow what it does for `len` bytes, and are
    /// apart. With `CHECK` they may instead be null or overlap, and `len` is from 1 to `isize::MAX`.
    #[inline(always)]
    pub unsafe fn run<const CHECK: bool>(
        &self,
        tables: *const u8,
        buffers: Lists<'_>,
        len: usize,
        build: Build,
    ) -> Option<bool> {
        let (mut inputs, mut outputs) = ([MaybeUninit::uninit(); MAX_SOURCES], [MaybeUninit::uninit(); MAX_TARGETS]);
        // SAFETY: `buffers` has every index that the pass names, and there is an input. The loops and tables are the
        // pass's, and `WORTH_ALIGNING` leaves a granule after `aligned`.
        unsafe {
            let inputs = self.inputs.addresses(buffers.inputs, 0, &mut inputs);
            let outputs = self.outputs.addresses(buffers.outputs, buffers.first_output, &mut outputs);
            if CHECK && !are_apart(inputs, outputs, len) {
                return None;
            }
            let Form { ref loops, row_of_ones, shape, .. } = self.form;
            let aligned = inputs.get_unchecked(0).addr().wrapping_neg() % CACHE_LINE;
            let inputs = slice::from_raw_parts(inputs.as_ptr().cast(), inputs.len());
            let args = Args { inputs, outputs, tables, shape, ending: self.ending, row_of_ones, ..Args::NONE };
            Some(match len >= WORTH_ALIGNING && aligned > 0 {
                true => loops.cover_around(build, &args, aligned, len),
                false => loops.cover(build, &args, len),
            })
        }
    }
}
