//! Runs a program tile by tile, so that its temporaries and inputs stay in the cache between passes.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::args::{Args, CACHE_LINE, Ending, MAX_GRANULE, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS, Sink, Target};
use super::pass::fill;
use super::program::{MAX_TEMPS, Program};
use super::slot::{Output, Slot};
use super::view::View;

/// The stack that all temporaries share. With the widest pointer table, a call still stays under 64 KiB.
const SCRATCH: usize = (MAX_TEMPS + MAX_OUTPUTS) * CACHE_LINE;

/// The longest tile of a program with several passes.
const TILE: usize = 4096;

/// From this length on, it pays to spend a short first tile on reaching a cache line's boundary.
const WORTH_A_TILE: usize = 8192;

#[repr(align(64))]
struct Scratch(#[expect(dead_code, reason = "reached through a pointer")] [u8; SCRATCH]);

/// How a run treats the caches.
#[derive(Clone, Copy, Default)]
pub struct Pace<'a> {
    /// The inputs are probably not cached: prefetch them.
    pub cold: bool,
    /// Write results past the caches where they are aligned.
    pub stream: bool,
    /// Where the buffers of the next run start, to prefetch as this one ends.
    pub next: &'a [usize],
}

/// Equally spaced rows of working memory. Byte 0 of each belongs to the start of the range that is run.
pub struct Rows<'a> {
    pub bytes: &'a mut [u8],
    pub stride: usize,
}

/// The addresses of one tile.
struct Tile<'a> {
    origins: &'a [*mut u8],
    offset: usize,
    temps: *mut u8,
    temp_stride: usize,
    /// Null if there are none.
    rows: *mut u8,
    row_stride: usize,
    /// `None` in a hot run.
    ahead: Option<Ahead<'a>>,
    stream: bool,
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
            Slot::Temp(index) => self.temps.wrapping_add(index as usize * self.temp_stride),
            Slot::Row(index) => self.rows.wrapping_add(index as usize * self.row_stride),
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

    #[inline(always)]
    fn target(&self, output: &Output) -> Target {
        let init = output.init.map_or(ptr::null_mut(), |init| self.address(init));
        let to = self.address(output.slot);
        let sink = match output.slot {
            Slot::Row(_) if self.rows.is_null() => Sink::Test,
            _ if output.test => Sink::StoreAndTest,
            Slot::Buffer(_) if self.stream && init != to => Sink::Stream,
            _ => Sink::Store,
        };
        Target { init, to, sink }
    }
}

impl Program {
    /// Runs on all of `view`. Returns whether any tested output was nonzero.
    #[inline(always)]
    pub fn run(&self, view: &mut View<'_>, pace: Pace<'_>) -> bool {
        match (&self.direct, view.whole()) {
            (Some(direct), Some((buffers, len))) if !pace.cold && view.allows(&self.access) => {
                // SAFETY: the view allows what the program does, and the tables of its one pass come first.
                unsafe { direct.run(self.tables.as_ptr(), buffers, len) }
            }
            _ => {
                let range = view.range();
                self.run_range(&mut view.reborrow(), range, None, Pace { ..pace })
            }
        }
    }

    /// Runs on part of `view`. Returns whether any tested output was nonzero.
    pub fn run_range(&self, view: &mut View<'_>, range: Range<usize>, rows: Option<Rows<'_>>, pace: Pace<'_>) -> bool {
        assert!(view.covers(&range) && view.allows(&self.access));
        let rows = match rows {
            Some(Rows { bytes, stride }) => {
                assert!(range.len() <= stride && stride.checked_mul(self.rows).is_some_and(|len| len <= bytes.len()));
                (bytes.as_mut_ptr(), stride)
            }
            None => {
                assert!(self.needed_rows == 0);
                (ptr::null_mut(), 0)
            }
        };
        // SAFETY: the assertions cover the view and the rows, and a program without temporaries needs no scratch.
        let nonzero = unsafe {
            match self.tile_count {
                0 => self.run_tiles(view, range, rows, (ptr::null_mut(), TILE), pace),
                _ => self.run_with_scratch(view, range, rows, pace),
            }
        };
        if pace.stream {
            (self.kernel.0.fence)();
        }
        nonzero
    }

    /// # Safety
    /// As for `run_tiles`, but for the temporaries.
    #[inline(never)]
    unsafe fn run_with_scratch(
        &self,
        view: &mut View<'_>,
        range: Range<usize>,
        rows: (*mut u8, usize),
        pace: Pace<'_>,
    ) -> bool {
        let mut scratch = MaybeUninit::<Scratch>::uninit();
        // SAFETY: `tile_count` tiles fit the scratch, and a program writes each temporary before it reads it.
        unsafe { self.run_tiles(view, range, rows, (scratch.as_mut_ptr().cast(), self.tile_len()), pace) }
    }

    /// # Safety
    /// The view covers `range` and allows the program's access. `rows` and `temps` are bases and strides with room for
    /// all that the program names; `rows` may be null if it needs none.
    unsafe fn run_tiles(
        &self,
        view: &mut View<'_>,
        range: Range<usize>,
        rows: (*mut u8, usize),
        temps: (*mut u8, usize),
        pace: Pace<'_>,
    ) -> bool {
        let longest = if self.passes.len() == 1 && self.tile_count == 0 { usize::MAX } else { temps.1 };
        let lookahead = self.lookahead(view.range().len(), pace);
        let mut nonzero = false;
        let mut offset = range.start;
        while offset < range.end {
            let piece_end = view.seek(offset);
            let contiguous = piece_end.min(range.end) - offset;
            let mut len = contiguous.min(longest);
            if contiguous >= WORTH_A_TILE || pace.stream {
                len = len.min(self.distance_to_line(view, offset).unwrap_or(len));
            }
            let turn = piece_end.saturating_sub(lookahead);
            let ahead = if !pace.cold {
                None
            } else if offset < turn {
                len = len.min((turn - offset).next_multiple_of(MAX_GRANULE));
                Some(Ahead::Same(lookahead))
            } else if piece_end == view.range().end {
                Some(Ahead::Next(pace.next, offset - turn))
            } else {
                Some(Ahead::Same(0))
            };
            let tile = Tile {
                origins: view.origins(),
                offset,
                temps: temps.0,
                temp_stride: temps.1,
                rows: if rows.0.is_null() { rows.0 } else { rows.0.wrapping_add(offset - range.start) },
                row_stride: rows.1,
                ahead,
                stream: pace.stream,
            };
            // SAFETY: after the seek every buffer is contiguous for `len` bytes, and no temporary is shorter.
            nonzero |= unsafe { self.run_tile(&tile, len) };
            offset += len;
        }
        nonzero
    }

    /// The length of each temporary.
    #[inline]
    pub(super) fn tile_len(&self) -> usize {
        let share = (SCRATCH / self.tile_count.max(1)).min(TILE);
        if share < MAX_GRANULE { 1 << share.ilog2() } else { share - share % MAX_GRANULE }
    }

    /// How far ahead of its loads a cold run over buffers of `len` bytes prefetches.
    ///
    /// The CPU's own prefetcher follows a few long buffers well, and there a distant prefetch does harm: long buffers
    /// tend to lie a power of two apart, so that lines fetched early push each other out. It cannot follow many buffers,
    /// and gets no start on short ones.
    fn lookahead(&self, len: usize, pace: Pace<'_>) -> usize {
        match len {
            ..=0x4000 if !pace.next.is_empty() => len.min(2048),
            0x40000.. if self.passes.len() == 1 && self.inputs.len() <= 16 => 256,
            _ => (len / 8).min(1024),
        }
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

    /// # Safety
    /// Every slot of the program is valid in `tile` for `len` bytes, save tested rows if `tile.rows` is null.
    #[inline(always)]
    unsafe fn run_tile(&self, tile: &Tile<'_>, len: usize) -> bool {
        let mut nonzero = false;
        for pass in &self.passes {
            let (slots, outputs) = (&self.inputs[pass.inputs.clone()], &self.outputs[pass.outputs.clone()]);
            let mut inputs = [MaybeUninit::uninit(); MAX_SOURCES];
            let mut ahead = [MaybeUninit::uninit(); MAX_SOURCES + MAX_TARGETS];
            let mut targets = [MaybeUninit::uninit(); MAX_TARGETS];
            let inputs = fill(&mut inputs, slots.iter().map(|&slot| tile.address(slot).cast_const()));
            let ahead = tile.ahead.map_or(&[][..], |from| {
                let read = slots.iter().copied().chain(outputs.iter().map(|output| output.init.unwrap_or(output.slot)));
                fill(&mut ahead, read.map(|slot| tile.address_ahead(slot, from)))
            });
            let targets = fill(&mut targets, outputs.iter().map(|output| tile.target(output)));
            let args = Args {
                inputs,
                ahead,
                tables: self.tables.as_ptr().wrapping_add(pass.tables),
                targets,
                ending: match pass.ending {
                    Ending::Stream if !tile.stream => Ending::Store,
                    Ending::Compare if !tile.rows.is_null() => Ending::Mixed,
                    ending => ending,
                },
                row_of_ones: pass.row_of_ones,
                shape: pass.shape,
            };
            // SAFETY: the caller vouches for the addresses; the loops and their tables were chosen for this pass.
            nonzero |= unsafe { pass.loops.cover(&args, len) };
        }
        nonzero
    }
}
