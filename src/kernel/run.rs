//! Runs a program tile by tile, so that its temporaries and inputs stay in the cache between passes.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::loops::{Args, CACHE_LINE, MAX_GRANULE, MAX_INPUTS, MAX_OUTPUTS, Sink, Target};
use super::program::{MAX_TEMPS, Program, Slot};
use super::view::View;

/// The stack that all temporaries share. With the widest pointer table, a call still stays under 64 KiB.
const SCRATCH: usize = 18 * 1024;
const _: () = assert!(SCRATCH >= (MAX_TEMPS + MAX_OUTPUTS) * CACHE_LINE);

/// The longest tile of a program with several passes.
const TILE: usize = 2048;
const COLD_TILE: usize = 1024;

/// How far ahead of its loads a cold run prefetches.
const LOOKAHEAD: usize = 512;

/// From this length on, it pays to spend a short first tile on reaching a cache line's boundary.
const WORTH_ALIGNING: usize = 8192;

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
    /// The buffers and offset to prefetch from, in a cold run.
    ahead: Option<(&'a [usize], usize)>,
    stream: bool,
}

impl Tile<'_> {
    #[inline(always)]
    fn address(&self, slot: Slot) -> *mut u8 {
        match slot {
            Slot::Buffer(index) => self.origins[index as usize].wrapping_add(self.offset),
            Slot::Temp(index) => self.temps.wrapping_add(index as usize * self.temp_stride),
            Slot::Row(index) => self.rows.wrapping_add(index as usize * self.row_stride),
        }
    }

    #[inline(always)]
    fn address_ahead(&self, slot: Slot, (next, offset): (&[usize], usize)) -> *const u8 {
        match slot {
            Slot::Buffer(index) => match next.get(index as usize) {
                Some(&start) => ptr::without_provenance(start.wrapping_add(offset)),
                None => self.address(slot).wrapping_add(LOOKAHEAD),
            },
            _ => self.address(slot),
        }
    }
}

impl Program {
    /// Runs on all of `view`. Returns whether any tested output was nonzero.
    #[inline]
    pub fn run(&self, view: &mut View<'_>, pace: Pace<'_>) -> bool {
        self.run_range(view, view.range(), None, pace)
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
        let share = (SCRATCH / self.tile_count).min(TILE);
        let stride = if share < MAX_GRANULE { CACHE_LINE } else { share - share % MAX_GRANULE };
        // SAFETY: `tile_count` strides fit the scratch, and a program writes each temporary before it reads it.
        unsafe { self.run_tiles(view, range, rows, (scratch.as_mut_ptr().cast(), stride), pace) }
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
        let longest = if self.passes.len() == 1 && self.tile_count == 0 {
            usize::MAX
        } else if pace.cold {
            temps.1.min(COLD_TILE)
        } else {
            temps.1
        };
        // From here on, a cold run prefetches the next run's buffers.
        let turn = if pace.next.is_empty() { range.end } else { range.end.saturating_sub(LOOKAHEAD) };
        let mut nonzero = false;
        let mut offset = range.start;
        while offset < range.end {
            let contiguous = view.seek(offset).min(range.end) - offset;
            let mut len = contiguous.min(longest);
            if contiguous >= WORTH_ALIGNING || pace.stream {
                len = len.min(self.distance_to_line(view, offset).unwrap_or(len));
            }
            let mut ahead = (&[][..], 0);
            if offset < turn {
                len = len.min((turn - offset).next_multiple_of(MAX_GRANULE));
            } else {
                ahead = (pace.next, offset - turn);
            }
            let tile = Tile {
                origins: view.origins(),
                offset,
                temps: temps.0,
                temp_stride: temps.1,
                rows: if rows.0.is_null() { rows.0 } else { rows.0.wrapping_add(offset - range.start) },
                row_stride: rows.1,
                ahead: pace.cold.then_some(ahead),
                stream: pace.stream,
            };
            // SAFETY: after the seek every buffer is contiguous for `len` bytes, and no temporary is shorter.
            nonzero |= unsafe { self.run_tile(&tile, len) };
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

    /// # Safety
    /// Every slot of the program is valid in `tile` for `len` bytes, save tested rows if `tile.rows` is null.
    #[inline(always)]
    unsafe fn run_tile(&self, tile: &Tile<'_>, len: usize) -> bool {
        let mut nonzero = false;
        for pass in &self.passes {
            let slots = &self.inputs[pass.inputs.clone()];
            let mut inputs = [MaybeUninit::uninit(); MAX_INPUTS];
            let mut ahead = [MaybeUninit::uninit(); MAX_INPUTS];
            let mut targets = [MaybeUninit::uninit(); MAX_OUTPUTS];
            let args = Args {
                inputs: fill(&mut inputs, slots, |&slot| tile.address(slot).cast_const()),
                ahead: match tile.ahead {
                    Some(from) => fill(&mut ahead, slots, |&slot| tile.address_ahead(slot, from)),
                    None => &[],
                },
                tables: self.tables.as_ptr().wrapping_add(pass.tables),
                row_of_ones: pass.row_of_ones,
                targets: fill(&mut targets, &self.outputs[pass.outputs.clone()], |output| {
                    let init = output.init.map_or(ptr::null_mut(), |init| tile.address(init));
                    let to = tile.address(output.slot);
                    let sink = match output.slot {
                        Slot::Row(_) if tile.rows.is_null() => Sink::Test,
                        _ if output.test => Sink::StoreAndTest,
                        Slot::Buffer(_) if tile.stream && init != to && to.addr() % CACHE_LINE == 0 => Sink::Stream,
                        _ => Sink::Store,
                    };
                    Target { init, to, sink }
                }),
            };
            // SAFETY: the caller vouches for the addresses; the loop and its tables were chosen for this pass.
            nonzero |= unsafe { pass.loops[tile.ahead.is_some() as usize].cover(&args, len) };
        }
        nonzero
    }
}

/// Maps `items` into the start of `room`.
#[inline(always)]
fn fill<'a, I, T>(room: &'a mut [MaybeUninit<T>], items: &[I], map: impl Fn(&I) -> T) -> &'a [T] {
    let room = &mut room[..items.len()];
    for (place, item) in room.iter_mut().zip(items) {
        place.write(map(item));
    }
    // SAFETY: the loop has initialised all of `room`.
    unsafe { std::slice::from_raw_parts(room.as_ptr().cast(), room.len()) }
}
