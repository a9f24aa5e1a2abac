//! Runs a program tile by tile, so that its temporaries and inputs stay in the cache between passes.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::compiled::Program;
use super::direct::{Direct, Lists};
use super::pass::Form;
use super::slot::{Output, Slot};
use super::temps::Temps;
use crate::kernel::buffers::View;
use crate::kernel::cache::{CachePolicy, Stores, WORTH_A_TILE, prefetch_distance};
use crate::kernel::isa::{
    Args, CACHE_LINE, Ending, MAX_GRANULE, MAX_INPUTS, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS, fill,
};
use crate::kernel::rows::RowsMut;

/// Equally spaced stretches of memory.
#[derive(Clone, Copy)]
struct Strided {
    /// Null if there are none.
    first: *mut u8,
    stride: usize,
}

impl Strided {
    const NONE: Self = Self { first: ptr::null_mut(), stride: 0 };
}

/// The addresses of one tile.
struct Tile<'a> {
    origins: &'a [*mut u8],
    offset: usize,
    temps: Strided,
    rows: Strided,
    /// `None` unless the run is cold.
    ahead: Option<Ahead<'a>>,
    policy: CachePolicy,
}

/// What a cold tile prefetches. It never reaches past a buffer's end, where it would find some output.
#[derive(Clone, Copy)]
enum Ahead<'a> {
    /// The same buffers, so much further on.
    Same(usize),
    /// The next run's buffers, from an offset on.
    Next(&'a [usize], usize),
}

impl Tile<'_> {
    #[inline(always)]
    fn address(&self, slot: Slot) -> *mut u8 {
        match slot {
            // SAFETY: a run has checked that its view has an entry for every buffer of the program.
            Slot::Buffer(index) => unsafe { self.origins.get_unchecked(index as usize) }.wrapping_add(self.offset),
            Slot::Temp(index) => self.temps.first.wrapping_add(index as usize * self.temps.stride),
            Slot::Row(index) => self.rows.first.wrapping_add(index as usize * self.rows.stride),
        }
    }

    #[inline(always)]
    fn address_ahead(&self, slot: Slot, ahead: Ahead<'_>) -> *const u8 {
        match (slot, ahead) {
            (Slot::Buffer(_), Ahead::Same(distance)) => self.address(slot).wrapping_add(distance),
            (Slot::Buffer(index), Ahead::Next(starts, offset)) if (index as usize) < starts.len() => {
                ptr::without_provenance(starts[index as usize].wrapping_add(offset))
            }
            _ => self.address(slot),
        }
    }
}

impl Program {
    /// Runs on all of `view`, as a call of its own. Returns whether any tested output was nonzero.
    #[inline(always)]
    pub fn run(&self, mut view: View<'_>) -> bool {
        let bytes = view.range().len().saturating_mul(self.buffers_used);
        let policy = CachePolicy::choose(self.kernel, &mut view, bytes, Stores::Auto);
        self.run_with(&mut view, policy, &[])
    }

    /// As `run`, in a call that has chosen its policy. `next` tells where the buffers of its next run start.
    #[inline(always)]
    pub fn run_with(&self, view: &mut View<'_>, policy: CachePolicy, next: &[usize]) -> bool {
        let program = self.form_for(view.range().len());
        let policy = policy.for_pass_of(program.widest_pass);
        match (&program.direct, view.whole()) {
            (Some(direct), Some((buffers, len))) if !policy.is_cold() && view.allows(&program.access) => {
                // SAFETY: the view allows what the program does, and this is its one pass.
                unsafe { program.run_whole(direct, buffers, len, policy) }
            }
            _ => {
                let range = view.range();
                program.run_tiled(&mut view.reborrow(), range, None, policy, next)
            }
        }
    }

    /// It has a frame of its own, which a tiled run need not pay for.
    ///
    /// # Safety
    /// `direct` is the program's. The buffers are apart, and allow what it does for `len` bytes.
    #[inline(never)]
    unsafe fn run_whole(&self, direct: &Direct, buffers: &[*mut u8], len: usize, policy: CachePolicy) -> bool {
        let buffers = Lists::one(buffers);
        // SAFETY: the tables of the one pass come first, and the list has all of its buffers.
        unsafe {
            !(policy.suits_fixed(len) && direct.run_fixed(&self.tables, buffers, len))
                && direct.run::<false>(self.tables.as_ptr(), buffers, len, policy.build) == Some(true)
        }
    }

    /// Runs on a range of `view`, whose start is column 0 of `rows`. Returns whether any tested output was nonzero.
    pub fn run_range(
        &self,
        view: &mut View<'_>,
        range: Range<usize>,
        rows: Option<RowsMut<'_>>,
        policy: CachePolicy,
    ) -> bool {
        self.run_tiled(view, range, rows, policy, &[])
    }

    fn run_tiled(
        &self,
        view: &mut View<'_>,
        range: Range<usize>,
        rows: Option<RowsMut<'_>>,
        policy: CachePolicy,
        next: &[usize],
    ) -> bool {
        assert!(view.covers(&range) && view.allows(&self.access));
        let rows = match rows {
            Some(mut rows) => {
                assert!(range.len() <= rows.len() && self.rows <= rows.count());
                let (first, stride) = rows.raw();
                Strided { first, stride }
            }
            None => {
                assert!(self.needed_rows == 0);
                Strided::NONE
            }
        };
        // SAFETY: the assertions cover the view and the rows.
        let nonzero = unsafe { self.run_tiles(view, range, rows, policy, next) };
        if policy.streaming {
            (self.kernel.isa().fence)();
        }
        nonzero
    }

    /// # Safety
    /// The view covers `range` and allows the program's access. `rows` has all that the program names, or none if it can
    /// do without.
    unsafe fn run_tiles(
        &self,
        view: &mut View<'_>,
        range: Range<usize>,
        rows: Strided,
        policy: CachePolicy,
        next: &[usize],
    ) -> bool {
        let temps = Temps::new(self.tile_count, self.access.len(), view.is_vectored());
        let longest = if self.passes.len() == 1 && self.tile_count == 0 { usize::MAX } else { temps.len };
        let lone_pass_inputs = (self.passes.len() == 1).then_some(self.inputs.len());
        let lookahead = prefetch_distance(view.range().len(), lone_pass_inputs, !next.is_empty());
        let mut nonzero = false;
        let mut offset = range.start;
        while offset < range.end {
            let piece_end = view.seek(offset);
            let contiguous = piece_end.min(range.end) - offset;
            let mut len = contiguous.min(longest);
            if contiguous >= WORTH_A_TILE || policy.streaming {
                len = len.min(self.distance_to_line(view, offset).unwrap_or(len));
            }
            let turn = piece_end.saturating_sub(lookahead);
            let ahead = if !policy.is_cold() {
                None
            } else if offset < turn {
                len = len.min((turn - offset).next_multiple_of(MAX_GRANULE));
                Some(Ahead::Same(lookahead))
            } else if piece_end == view.range().end {
                Some(Ahead::Next(next, offset - turn))
            } else {
                Some(Ahead::Same(0))
            };
            let mut tile = Tile {
                origins: view.origins(),
                offset,
                temps: Strided::NONE,
                rows: if rows.first.is_null() {
                    rows
                } else {
                    Strided { first: rows.first.wrapping_add(offset - range.start), ..rows }
                },
                ahead,
                policy,
            };
            nonzero |= if self.tile_count == 0 {
                // SAFETY: after the seek every buffer is contiguous for `len` bytes.
                unsafe { self.run_tile::<MAX_SOURCES, MAX_TARGETS, { MAX_SOURCES + MAX_TARGETS }>(&tile, len) }
            } else {
                let (temps, taken) = temps.for_tile(len);
                len = taken;
                temps.lend(|first| {
                    tile.temps = Strided { first, stride: temps.len };
                    // SAFETY: the same holds, no temporary is shorter, and a program writes each before it reads it.
                    unsafe { self.run_tile::<MAX_INPUTS, MAX_OUTPUTS, { MAX_INPUTS + MAX_OUTPUTS }>(&tile, len) }
                })
            };
            offset += len;
        }
        nonzero
    }

    /// The bytes up to the next cache line of the last written buffer (or the last read one), unless it is on one.
    fn distance_to_line(&self, view: &View<'_>, offset: usize) -> Option<usize> {
        let mut slots = self.outputs.iter().rev().map(|output| &output.slot).chain(self.inputs.iter().rev());
        let address = slots.find_map(|slot| match *slot {
            Slot::Buffer(index) => Some(view.origins()[index as usize].addr().wrapping_add(offset)),
            _ => None,
        })?;
        Some(address.wrapping_neg() % CACHE_LINE).filter(|&distance| distance > 0)
    }

    /// For passes of up to `I` inputs and `O` outputs. Only a linked pass is wider than a product, and it has no temporaries.
    ///
    /// # Safety
    /// Every slot of the program is valid in `tile` for `len` bytes, save tested rows if it has none.
    #[inline(never)]
    unsafe fn run_tile<const I: usize, const O: usize, const BOTH: usize>(&self, tile: &Tile<'_>, len: usize) -> bool {
        let (mut nonzero, has_rows) = (false, !tile.rows.first.is_null());
        for pass in &self.passes {
            let (slots, outputs) = (&self.inputs[pass.inputs.clone()], &self.outputs[pass.outputs.clone()]);
            let mut inputs = [MaybeUninit::uninit(); I];
            let mut ahead = [MaybeUninit::uninit(); BOTH];
            let mut addresses = [MaybeUninit::uninit(); O];
            let mut targets = [MaybeUninit::uninit(); O];
            let inputs = fill(&mut inputs, slots.iter().map(|&slot| tile.address(slot).cast_const()));
            let ahead = tile.ahead.map_or(&[][..], |from| {
                let read = slots.iter().copied().chain(outputs.iter().map(Output::buffer));
                fill(&mut ahead, read.map(|slot| tile.address_ahead(slot, from)))
            });
            let streaming = tile.policy.streaming;
            let ending = if pass.ending == Ending::Compare && has_rows { Ending::Mixed } else { pass.ending };
            let Form { ref loops, row_of_ones, shape, .. } = pass.form;
            let tables = self.tables.as_ptr().wrapping_add(pass.tables);
            let mut args = Args { inputs, ahead, tables, shape, ending, row_of_ones, streaming, ..Args::NONE };
            if ending == Ending::Mixed {
                let address = |slot| tile.address(slot);
                args.targets = fill(&mut targets, outputs.iter().map(|output| output.target(address, has_rows)));
            } else {
                args.outputs = fill(&mut addresses, outputs.iter().map(|output| tile.address(output.buffer())));
            }
            // SAFETY: every address is valid for `len` bytes, and the loops and their tables were chosen for this pass.
            nonzero |= unsafe { loops.cover(tile.policy.build, &args, len) };
        }
        nonzero
    }
}
