//! One run of a loop over its inputs and outputs.

use std::ops::Range;

use crate::kernel::isa::{Ending, FixedProduct, Loops, Shape};

/// A loop, and the form of its matrix.
#[derive(Clone, Copy)]
pub struct Form {
    pub loops: Loops,
    /// The same as a whole call, if there is one for this shape.
    pub fixed: Option<FixedProduct>,
    pub row_of_ones: bool,
    pub shape: Shape,
}

#[derive(Clone)]
pub struct Pass {
    pub form: Form,
    /// Its entries in the program's lists, and its first byte in the program's tables.
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
    pub tables: usize,
    /// In a run that is given no rows.
    pub ending: Ending,
}
