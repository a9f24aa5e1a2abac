//! Tiles: the ranges of columns on which all passes of a program run in turn, and the addresses of their operands there.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::compiled::Program;
use super::pass::Operands;
use super::slot::Slot;
use crate::kernel::buffers::{Access, View};
use crate::kernel::isa::{Build, CACHE_LINE, MAX_GRANULE, fill, lead_in};

/// Equally spaced stretches of memory.
#[derive(Clone, Copy)]
pub struct Strided {
    /// The address that offset 0 of the first would have.
    pub origin: *mut u8,
    pub stride: usize,
}

/// Each address is the one that offset 0 would have.
pub struct Tile<'a> {
    pub columns: Range<usize>,
    /// An entry for each of the program's buffers.
    pub buffers: &'a [*mut u8],
    pub temps: Strided,
    pub rows: Option<Strided>,
    pub build: Build,
    pub streaming: bool,
    /// What a cold loop prefetches, as in [`Ahead`](crate::kernel::isa::Ahead): the next run's buffers if there are any,
    /// and else these.
    pub next: &'a [*mut u8],
    pub distance: usize,
    pub last: usize,
}

/// What all tiles of a run share.
pub struct Walk<'a> {
    pub columns: Range<usize>,
    pub rows: Option<Strided>,
    pub build: Build,
    pub streaming: bool,
    /// How much of each buffer to prefetch before the first tile.
    pub lead: usize,
    /// Where the next run's buffers start, if that is known.
    pub next: &'a [*mut u8],
}

impl Walk<'_> {
    /// The tile of up to `longest` columns from `at` on, in which every buffer is contiguous. A cold one prefetches
    /// `distance` bytes ahead.
    #[inline(always)]
    pub fn tile<'a>(
        &'a self,
        program: &Program,
        view: &'a mut View<'_>,
        at: usize,
        longest: usize,
        distance: usize,
    ) -> Tile<'a> {
        let (&Self { rows, build, streaming, next, .. }, piece_end) = (self, view.seek(at));
        let buffers = view.origins();
        if at == self.columns.start {
            let most = if streaming { Access::Read } else { Access::Write };
            let used = buffers[program.used.clone()].iter().zip(&program.access[program.used.clone()]);
            let wanted = used.filter(|&(_, &access)| access != Access::None && access <= most);
            lead_in(wanted.map(|(buffer, _)| buffer), at..at + self.lead);
        }
        let contiguous = piece_end.min(self.columns.end) - at;
        let mut len = contiguous.min(longest);
        if contiguous >= program.kernel.profile().worth_a_tile || streaming {
            len = len.min(distance_to_line(&program.slots, buffers, at).unwrap_or(len));
        }
        // Prefetching never reaches past a buffer's end, where it would find some output. It turns to the next run.
        let last = piece_end.saturating_sub(CACHE_LINE);
        let mut tile = Tile { rows, streaming, distance, last, ..Tile::new(at..at + len, buffers, build) };
        if build == Build::Cold && !next.is_empty() && piece_end == view.range().end {
            match piece_end.saturating_sub(distance) {
                turn if at < turn => tile.columns.end = at + len.min((turn - at).next_multiple_of(MAX_GRANULE)),
                turn => (tile.next, tile.distance) = (next, turn.wrapping_neg()),
            }
        }
        tile
    }
}

/// The bytes from offset `at` up to the next cache line of the last buffer among `slots`, unless it is on one.
fn distance_to_line(slots: &[Slot], buffers: &[*mut u8], at: usize) -> Option<usize> {
    let address = slots.iter().rev().find_map(|slot| match *slot {
        Slot::Buffer(index) => Some(buffers[index as usize].addr().wrapping_add(at)),
        _ => None,
    })?;
    Some(address.wrapping_neg() % CACHE_LINE).filter(|&distance| distance > 0)
}

impl Strided {
    const NONE: Self = Self { origin: ptr::null_mut(), stride: 0 };

    #[inline(always)]
    fn get(self, index: u16) -> *mut u8 {
        self.origin.wrapping_add(index as usize * self.stride)
    }
}

impl<'a> Tile<'a> {
    /// One with neither temporaries nor rows, which has ordinary stores and does not look ahead.
    #[inline(always)]
    pub fn new(columns: Range<usize>, buffers: &'a [*mut u8], build: Build) -> Self {
        Self {
            columns,
            buffers,
            temps: Strided::NONE,
            rows: None,
            build,
            streaming: false,
            next: &[],
            distance: 0,
            last: 0,
        }
    }

    /// The addresses of some operands, among a program's `slots`. They are written to `room` unless they stand in a row.
    ///
    /// # Safety
    /// The operands and the tile belong to that program.
    #[inline(always)]
    pub unsafe fn addresses<'b>(
        &self,
        operands: &Operands,
        slots: &[Slot],
        room: &'b mut [MaybeUninit<*mut u8>],
    ) -> &'b [*mut u8]
    where
        'a: 'b,
    {
        // SAFETY: the program has those slots, and the tile has all its buffers.
        unsafe {
            match operands.first_buffer {
                Some(first) => self.buffers.get_unchecked(first..first + (operands.slots.end - operands.slots.start)),
                None => fill(
                    room,
                    slots.get_unchecked(operands.slots.clone()).iter().map(|&slot| match slot {
                        Slot::Buffer(index) => *self.buffers.get_unchecked(index as usize),
                        Slot::Temp(index) => self.temps.get(index),
                        Slot::Row(index) => self.rows.unwrap_or(Strided::NONE).get(index),
                    }),
                ),
            }
        }
    }

    /// The same operands in the next run, where that is known. Any other gets the address of something cached.
    #[inline(always)]
    pub fn next_addresses<'b>(
        &self,
        operands: &Operands,
        slots: &[Slot],
        room: &'b mut [MaybeUninit<*mut u8>],
    ) -> &'b [*mut u8] {
        let cached = room.as_mut_ptr().cast();
        fill(
            room,
            slots[operands.slots.clone()].iter().map(|&slot| match slot {
                Slot::Buffer(index) => self.next.get(index as usize).copied().unwrap_or(cached),
                _ => cached,
            }),
        )
    }
}
