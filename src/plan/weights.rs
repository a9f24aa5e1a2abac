//! A program as the matrix that it multiplies by, so that its inputs can be added one at a time.
//!
//! A program is linear, and treats all columns alike. If input i is 1 in column i and the rest is 0, then output j has
//! input i's weight in that column.

use crate::allocation::{collect, filled};
use crate::error::Result;
use crate::kernel::{Program, Receivers};

/// The inputs whose weights one run finds.
const COLUMNS: usize = 64;

#[derive(Clone)]
pub struct Weights {
    /// `[output * inputs + input]`.
    pub by_output: Vec<u8>,
    /// `[input * outputs + output]`.
    by_input: Vec<u8>,
    pub outputs: Receivers,
}

impl Weights {
    /// For a program that needs the buffers `reads` and writes the buffers `writes`. A buffer may be in both.
    pub fn new(program: &Program, reads: &[u32], writes: &[u32]) -> Result<Self> {
        let (count, inputs, outputs) = (program.access().len(), reads.len(), writes.len());
        let (mut by_output, mut buffers) = (filled(inputs * outputs, 0)?, filled(count, [0; COLUMNS])?);
        for (first, reads) in (0..).step_by(COLUMNS).zip(reads.chunks(COLUMNS)) {
            buffers.fill([0; COLUMNS]);
            reads.iter().enumerate().for_each(|(column, &read)| buffers[read as usize][column] = 1);
            program.call(&mut buffers)?;
            for (row, &write) in by_output.chunks_exact_mut(inputs).zip(writes) {
                row[first..][..reads.len()].copy_from_slice(&buffers[write as usize][..reads.len()]);
            }
        }
        let by_input = collect((0..by_output.len()).map(|at| by_output[at % outputs * inputs + at / outputs]))?;
        let outputs = Receivers::new(count, &collect(writes.iter().map(|&write| write as u16))?)?;
        Ok(Self { by_output, by_input, outputs })
    }

    /// One input's weight in each output.
    #[inline]
    pub fn of_input(&self, input: usize) -> &[u8] {
        let outputs = self.outputs.buffers().len();
        &self.by_input[input * outputs..][..outputs]
    }
}
