//! The short way to run the most common programs: one pass, over whole buffers that are probably cached.
//!
//! A call on short shards would spend much of its time on tiles. It also pushes the program out of the first-level
//! cache, so all that it needs stands in one place.

use std::mem::MaybeUninit;
use std::ptr;

use super::args::{Args, CACHE_LINE, Ending, Loops, MAX_SOURCES, MAX_TARGETS, Shape, Sink, Target};
use super::pass::fill;
use super::program::Pass;
use super::slot::{Output, Slot};

/// From this length on, it pays to reach a cache line's boundary first.
const WORTH_ALIGNING: usize = 2048;

#[repr(C)]
pub struct Direct {
    loops: Loops,
    /// How the pass ends when it is given no rows. `Mixed` stands for adding in place.
    ending: Ending,
    row_of_ones: bool,
    shape: Shape,
    /// The inputs are neighbours in the caller's table, which then serves as it is.
    consecutive: bool,
    input_count: u8,
    target_count: u8,
    targets: [u16; MAX_TARGETS],
    inputs: [u16; MAX_SOURCES],
}

impl Direct {
    /// For a pass that names only buffers and treats all its outputs alike.
    pub fn new(pass: &Pass, inputs: &[Slot], outputs: &[Output]) -> Option<Self> {
        let classify = |output: &Output| match (output.slot, output.init, output.test) {
            (Slot::Buffer(to), None, false) => Some((Ending::Store, to)),
            (Slot::Buffer(to), Some(Slot::Buffer(init)), false) if init == to => Some((Ending::Mixed, to)),
            (Slot::Row(_), Some(Slot::Buffer(init)), true) => Some((Ending::Compare, init)),
            _ => None,
        };
        let mut direct = Self {
            loops: pass.loops,
            ending: classify(outputs.first()?)?.0,
            row_of_ones: pass.row_of_ones,
            shape: pass.shape,
            consecutive: true,
            input_count: inputs.len() as u8,
            target_count: outputs.len() as u8,
            targets: [0; MAX_TARGETS],
            inputs: [0; MAX_SOURCES],
        };
        for (index, output) in outputs.iter().enumerate() {
            direct.targets[index] = classify(output).filter(|&(ending, _)| ending == direct.ending)?.1;
        }
        for (index, &input) in inputs.iter().enumerate() {
            let Slot::Buffer(buffer) = input else { return None };
            direct.inputs[index] = buffer;
            direct.consecutive &= buffer as usize == direct.inputs[0] as usize + index;
        }
        (!inputs.is_empty()).then_some(direct)
    }

    /// Returns whether any tested output was nonzero.
    ///
    /// # Safety
    /// `tables` are the pass's. `buffers` has all that it names, and they allow what it does for `len` bytes.
    #[inline(always)]
    pub unsafe fn run(&self, tables: *const u8, buffers: &[*mut u8], len: usize) -> bool {
        let (mut inputs, mut targets) = ([MaybeUninit::uninit(); MAX_SOURCES], [MaybeUninit::uninit(); MAX_TARGETS]);
        // SAFETY: the caller's promises. `new` has kept the counts within the lists, and there is an input.
        unsafe {
            let address = |&buffer: &u16| *buffers.get_unchecked(buffer as usize);
            let (from, to) = (
                self.inputs.get_unchecked(..self.input_count as usize),
                self.targets.get_unchecked(..self.target_count as usize).iter().map(address),
            );
            let args = Args {
                inputs: match self.consecutive {
                    true => {
                        std::slice::from_raw_parts(buffers.as_ptr().add(self.inputs[0] as usize).cast(), from.len())
                    }
                    false => fill(&mut inputs, from.iter().map(|buffer| address(buffer).cast_const())),
                },
                ahead: &[],
                tables,
                targets: match self.ending {
                    Ending::Store => {
                        fill(&mut targets, to.map(|to| Target { init: ptr::null(), to, sink: Sink::Store }))
                    }
                    Ending::Compare => fill(&mut targets, to.map(|init| Target { init, ..Target::NONE })),
                    Ending::Mixed | Ending::Stream => {
                        fill(&mut targets, to.map(|to| Target { init: to, to, sink: Sink::Store }))
                    }
                },
                ending: self.ending,
                row_of_ones: self.row_of_ones,
                shape: self.shape,
            };
            match address(&self.inputs[0]).addr().wrapping_neg() % CACHE_LINE {
                aligned if aligned > 0 && len >= WORTH_ALIGNING => self.loops.cover_aligned(&args, aligned, len),
                _ => self.loops.cover(&args, len),
            }
        }
    }
}
