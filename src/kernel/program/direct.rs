//! The short way to run the most common programs: one pass, over whole buffers that are probably cached.
//!
//! A call on short shards would spend much of its time on tiles. It also pushes the program out of the first-level
//! cache, so all that it needs stands in one place.

use std::mem::MaybeUninit;
use std::ptr;

use super::pass::{Form, Pass};
use super::slot::{Output, Slot};
use crate::kernel::cache::WORTH_ALIGNING;
use crate::kernel::isa::{Args, CACHE_LINE, Ending, MAX_SOURCES, MAX_TARGETS, fill};

#[derive(Clone)]
#[repr(C)]
pub struct Direct {
    form: Form,
    /// `Store`, `Compare` or `Add`.
    ending: Ending,
    /// The inputs are neighbours in the caller's table, which then serves as it is.
    consecutive: bool,
    input_count: u8,
    output_count: u8,
    /// The buffer that each output is written to, or compared with.
    outputs: [u16; MAX_TARGETS],
    inputs: [u16; MAX_SOURCES],
}

impl Direct {
    /// For a pass that names only buffers and treats all its outputs alike.
    pub fn new(pass: &Pass, inputs: &[Slot], outputs: &[Output]) -> Option<Self> {
        let buffer = |slot: Slot| if let Slot::Buffer(buffer) = slot { Some(buffer) } else { None };
        let mut direct = Self {
            form: pass.form,
            ending: match pass.ending {
                Ending::Stream => Ending::Store,
                Ending::Compare | Ending::Add => pass.ending,
                Ending::Store | Ending::Mixed => return None,
            },
            consecutive: true,
            input_count: inputs.len() as u8,
            output_count: outputs.len() as u8,
            outputs: [0; MAX_TARGETS],
            inputs: [0; MAX_SOURCES],
        };
        for (index, output) in outputs.iter().enumerate() {
            direct.outputs[index] = buffer(output.init.unwrap_or(output.slot))?;
        }
        for (index, &input) in inputs.iter().enumerate() {
            direct.inputs[index] = buffer(input)?;
            direct.consecutive &= direct.inputs[index] as usize == direct.inputs[0] as usize + index;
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
        // SAFETY: `buffers` has every index that the pass names. `new` has kept the counts within the lists, and there
        // is an input. The loops and tables are the pass's, and `WORTH_ALIGNING` leaves a granule after `aligned`.
        unsafe {
            let address = |slot: Slot| match slot {
                Slot::Buffer(buffer) => *buffers.get_unchecked(buffer as usize),
                _ => ptr::null_mut(),
            };
            let from =
                self.inputs.get_unchecked(..self.input_count as usize).iter().map(|&buffer| Slot::Buffer(buffer));
            let to =
                self.outputs.get_unchecked(..self.output_count as usize).iter().map(|&buffer| Slot::Buffer(buffer));
            let target = |output: Output| output.target(address, false, false);
            let args = Args {
                inputs: match self.consecutive {
                    true => {
                        std::slice::from_raw_parts(buffers.as_ptr().add(self.inputs[0] as usize).cast(), from.len())
                    }
                    false => fill(&mut inputs, from.map(|slot| address(slot).cast_const())),
                },
                ahead: &[],
                tables,
                targets: match self.ending {
                    Ending::Store => fill(&mut targets, to.map(Output::set).map(target)),
                    Ending::Compare => fill(&mut targets, to.map(|slot| Output::compare(slot, 0)).map(target)),
                    _ => fill(&mut targets, to.map(Output::add_to).map(target)),
                },
                ending: self.ending,
                row_of_ones: self.form.row_of_ones,
                shape: self.form.shape,
            };
            match address(Slot::Buffer(self.inputs[0])).addr().wrapping_neg() % CACHE_LINE {
                aligned if aligned > 0 && len >= WORTH_ALIGNING => self.form.loops.cover_aligned(&args, aligned, len),
                _ => self.form.loops.cover(&args, len),
            }
        }
    }
}
