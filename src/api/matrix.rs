//! The kernels on a caller's own matrix.

use std::fmt;

use crate::error::{Error, Result, ensure};
use crate::kernel::{Kernel, Output, Program, ReadBuffer, Slot, WriteBuffer};

/// Any matrix over GF(2^8) with the polynomial 0x11d, prepared once.
///
/// It is immutable and may be shared between threads. Multiplying does not allocate.
///
/// ```
/// # use hierec::Matrix;
/// // The plain sum of two inputs, and the first plus twice the second.
/// let matrix = Matrix::new(&[1, 1, 1, 2], 2, 2)?;
/// let mut outputs = [[0; 64]; 2];
/// matrix.multiply(&[[1; 64], [4; 64]], &mut outputs)?;
/// assert_eq!(outputs, [[5; 64], [9; 64]]);
/// # hierec::Result::Ok(())
/// ```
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
        let allowed = 1..=Self::MAX_SIDE;
        ensure(allowed.contains(&inputs) && allowed.contains(&outputs), Error::MatrixSize)?;
        ensure(coefficients.len() == inputs * outputs, Error::MatrixSize)?;
        let kernel = Kernel::select()?;
        let program = |output: fn(Slot) -> Output| {
            let mut program = Program::new(kernel, inputs + outputs)?;
            let output = |j: usize| output(Slot::buffer(inputs + j));
            program.product((inputs, Slot::buffer), (outputs, output), |i, j| coefficients[j * inputs + i])?;
            Ok(program)
        };
        Ok(Self { inputs, outputs, overwrite: program(Output::set)?, accumulate: program(Output::add_to)? })
    }

    /// Overwrites each output with its weighted sum of the inputs. An input whose weights are all zero is not used.
    #[inline]
    pub fn multiply(&self, inputs: &[impl ReadBuffer], outputs: &mut [impl WriteBuffer]) -> Result<()> {
        self.overwrite.call_with_two_lists(inputs, self.inputs, outputs)
    }

    /// Adds to each output its weighted sum of the inputs.
    #[inline]
    pub fn multiply_add(&self, inputs: &[impl ReadBuffer], outputs: &mut [impl WriteBuffer]) -> Result<()> {
        self.accumulate.call_with_two_lists(inputs, self.inputs, outputs)
    }
}
