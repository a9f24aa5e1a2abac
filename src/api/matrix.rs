//! The kernels on a caller's own matrix.

use std::fmt;

use crate::batch::run_view;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Kernel, Output, Program, Slot, bind_shards};

/// Any matrix over GF(2^8) with the polynomial 0x11d, prepared once.
///
/// It is immutable and may be shared between threads. Multiplying does not allocate.
pub struct Matrix {
    inputs: usize,
    outputs: usize,
    overwrite: Program,
    accumulate: Program,
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix").field("inputs", &self.inputs).field("outputs", &self.outputs).finish_non_exhaustive()
    }
}

impl Matrix {
    /// The most inputs, and the most outputs.
    pub const MAX_SIDE: usize = 1024;

    /// `coefficients[output * inputs + input]` weighs an input in an output, as ISA-L lays out its parity rows.
    pub fn new(coefficients: &[u8], inputs: usize, outputs: usize) -> Result<Self> {
        ensure(coefficients.len() == Self::cells(inputs, outputs)?, Error::MatrixSize)?;
        let kernel = Kernel::select()?;
        let program = |output: fn(Slot) -> Output| {
            let mut program = Program::new(kernel, inputs + outputs)?;
            let output = |j: usize| output(Slot::buffer(inputs + j));
            program.product((inputs, Slot::buffer), (outputs, output), |i, j| coefficients[j * inputs + i])?;
            Ok(program)
        };
        Ok(Self { inputs, outputs, overwrite: program(Output::set)?, accumulate: program(Output::add_to)? })
    }

    pub(crate) fn cells(inputs: usize, outputs: usize) -> Result<usize> {
        let allowed = 1..=Self::MAX_SIDE;
        ensure(allowed.contains(&inputs) && allowed.contains(&outputs), Error::MatrixSize).map(|()| inputs * outputs)
    }

    /// Overwrites each output with its weighted sum of the inputs. An input whose weights are all zero is not used.
    pub fn multiply(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.apply(false, inputs, outputs)
    }

    /// Adds to each output its weighted sum of the inputs.
    pub fn multiply_add(&self, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.apply(true, inputs, outputs)
    }

    fn apply(&self, add: bool, inputs: &[impl AsRef<[u8]>], outputs: &mut [impl AsMut<[u8]>]) -> Result<()> {
        let program = self.program(add, inputs.len(), outputs.len())?;
        bind_shards(inputs, outputs, program.access(), &mut |view| run_view(program, view, None, &[]))
    }

    /// The program for a call with so many buffers: the inputs, then the outputs.
    pub(crate) fn program(&self, add: bool, inputs: usize, outputs: usize) -> Result<&Program> {
        ensure((inputs, outputs) == (self.inputs, self.outputs), Error::ShardCount)?;
        Ok(if add { &self.accumulate } else { &self.overwrite })
    }
}
