//! The matrix of one pass, while it is put together.

use super::slot::{Output, Slot};
use crate::kernel::isa::{MAX_INPUTS, MAX_OUTPUTS};

/// Which of the first row and the first column are all ones.
pub struct Ones {
    pub row: bool,
    pub column: bool,
}

pub struct Block {
    pub width: usize,
    pub height: usize,
    pub inputs: [Slot; MAX_INPUTS],
    pub outputs: [Output; MAX_OUTPUTS],
    pub coefficients: [[u8; MAX_OUTPUTS]; MAX_INPUTS],
}

impl Block {
    pub fn new(width: usize) -> Self {
        let none = Slot::Buffer(0);
        Self {
            width,
            height: 0,
            inputs: [none; MAX_INPUTS],
            outputs: [Output::set(none); MAX_OUTPUTS],
            coefficients: [[0; MAX_OUTPUTS]; MAX_INPUTS],
        }
    }

    /// Adds an input, unless all its coefficients are zero.
    #[inline]
    pub fn push(&mut self, input: Slot, coefficients: impl Iterator<Item = u8>) {
        let mut any = 0;
        for (slot, coefficient) in self.coefficients[self.height].iter_mut().zip(coefficients) {
            *slot = coefficient;
            any |= coefficient;
        }
        self.inputs[self.height] = input;
        self.height += (any != 0) as usize;
    }

    /// Moves a row of ones and a column of ones to the front.
    pub fn move_ones_first(&mut self) -> Ones {
        let rows = &mut self.coefficients[..self.height];
        let row = rows.iter().position(|row| row[..self.width].iter().all(|&x| x == 1));
        if let Some(i) = row {
            rows.swap(0, i);
            self.inputs.swap(0, i);
        }
        let column = (0..self.width).find(|&j| rows.iter().all(|row| row[j] == 1));
        if let Some(j) = column {
            rows.iter_mut().for_each(|row| row.swap(0, j));
            self.outputs.swap(0, j);
        }
        Ones { row: row.is_some(), column: column.is_some() }
    }
}
