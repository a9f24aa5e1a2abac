//! The stack that a program's temporaries share.
//!
//! A call on up to 128 buffers must fit a coroutine's stack of 16 KiB. So its temporaries have 8 KiB. That is halved for
//! each of two things that need room as well: the cursors of vectored buffers, and the copies that a tail goes through.

use std::mem::MaybeUninit;

use crate::kernel::buffers::FEW_BUFFERS;
use crate::kernel::isa::{CACHE_LINE, MAX_COLD_GRANULE, MAX_GRANULE, MAX_OUTPUTS};

/// The most temporaries that a program may name.
pub const MAX_TEMPS: usize = 256;

const USUAL: usize = 8192;
const HALF: usize = USUAL / 2;
const QUARTER: usize = USUAL / 4;
/// With the widest table of pointers, a call still stays under 64 KiB.
const LARGE: usize = (MAX_TEMPS + MAX_OUTPUTS) * CACHE_LINE;

#[repr(align(64))]
struct Room<const N: usize>([u8; N]);

/// So many temporaries, in so many bytes.
#[derive(Clone, Copy)]
pub struct Temps {
    count: usize,
    room: usize,
    /// The length of each.
    pub len: usize,
}

impl Temps {
    /// Each of up to `longest` bytes, for a program over so many `buffers`.
    pub fn new(count: usize, longest: usize, buffers: usize, is_vectored: bool) -> Self {
        let narrow = if is_vectored { HALF } else { USUAL };
        Self::within(count, longest, if buffers > FEW_BUFFERS { LARGE } else { narrow })
    }

    fn within(count: usize, longest: usize, room: usize) -> Self {
        let share = room.checked_div(count).map_or(longest, |share| share.min(longest));
        Self { count, room, len: if share < MAX_GRANULE { 1 << share.ilog2() } else { share - share % MAX_GRANULE } }
    }

    /// The temporaries for a tile of up to `len` bytes, and how many of those it takes.
    #[inline]
    pub fn for_tile(self, len: usize) -> (Self, usize) {
        let len = len.min(self.len);
        if self.room == LARGE || len.is_multiple_of(MAX_COLD_GRANULE) {
            return (self, len);
        }
        let small = Self::within(self.count, self.len, self.room / 2);
        if len > small.len.max(MAX_COLD_GRANULE) {
            (self, len - len % MAX_COLD_GRANULE)
        } else {
            (small, len.min(small.len))
        }
    }

    /// Calls `work` with the first of the temporaries, which follow each other and are not initialised.
    #[inline(always)]
    pub fn lend<T>(self, work: impl FnOnce(*mut u8) -> T) -> T {
        #[inline(never)]
        fn lend<const N: usize, T>(work: impl FnOnce(*mut u8) -> T) -> T {
            let mut room = MaybeUninit::<Room<N>>::uninit();
            work(room.as_mut_ptr().cast())
        }
        match self.room {
            QUARTER => lend::<QUARTER, T>(work),
            HALF => lend::<HALF, T>(work),
            USUAL => lend::<USUAL, T>(work),
            _ => lend::<LARGE, T>(work),
        }
    }
}
