//! One run of a loop over its inputs and outputs.

use std::ops::Range;

use crate::kernel::isa::{Ending, FixedProduct, Heights, Loops, MAX_FIXED};

/// A loop, and what it must know of its matrix.
#[derive(Clone, Copy)]
pub struct Product {
    pub loops: Loops,
    pub row_of_ones: bool,
    pub heights: Heights,
    /// Its first byte in the program's tables.
    pub tables: usize,
    /// The bytes of tables for each input, if they are the same for all, so that the inputs can be taken in rounds.
    pub row_len: Option<usize>,
}

/// The inputs, the outputs or the addends of a pass.
#[derive(Clone)]
pub struct Operands {
    /// Their place among the program's slots.
    pub slots: Range<usize>,
    /// They are the caller's buffers from this one on, so the caller's table of addresses serves as it is.
    pub first_buffer: Option<usize>,
}

#[derive(Clone)]
pub struct Pass {
    pub product: Product,
    pub inputs: Operands,
    pub outputs: Operands,
    /// `None` if there are none but the outputs themselves.
    pub addends: Option<Operands>,
    /// In a run with streaming stores, which is given no rows.
    pub ending: Ending,
    /// Earlier passes have touched all its buffers, so it has nothing to prefetch.
    pub is_warm: bool,
}

impl Pass {
    /// How many buffers, temporaries and rows it goes through at once.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.inputs.slots.len() + self.outputs.slots.len()
    }
}

/// A program's only pass as a fixed product.
#[derive(Clone)]
pub struct Fixed {
    pub run: FixedProduct,
    /// Its first byte in the program's tables.
    pub tables: usize,
    /// The buffers of its inputs, and then of its outputs.
    pub picks: [u16; MAX_FIXED],
    /// The buffer of its first output, and the first buffer after all its inputs.
    pub first_output: u16,
    pub after_inputs: u16,
    /// It suits buffers of less than this length.
    pub len: usize,
}
