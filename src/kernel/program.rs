//! Cuts matrix products into passes that fit the registers.

use std::ops::Range;

use super::Kernel;
use super::loops::{Loop, MAX_INPUTS, MAX_OUTPUTS};
use super::view::Access;
use crate::error::Result;
use crate::memory::{grow, refill, reserve};

/// The most temporaries that a program may name.
pub const MAX_TEMPS: usize = 256;

/// Where a pass finds or leaves a stream of bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// One of the caller's buffers.
    Buffer(u16),
    /// A tile on the stack. It must be written before it is read.
    Temp(u16),
    /// One of the [`Rows`](super::Rows).
    Row(u16),
}

impl Slot {
    pub fn buffer(index: usize) -> Self {
        Self::Buffer(index as u16)
    }

    pub fn temp(index: usize) -> Self {
        Self::Temp(index as u16)
    }

    pub fn row(index: usize) -> Self {
        Self::Row(index as u16)
    }
}

/// One result of a product: `slot = init + Σ coefficient · input`.
#[derive(Clone, Copy)]
pub struct Output {
    pub slot: Slot,
    pub init: Option<Slot>,
    /// The run reports whether it is nonzero. If it is a row, the run may be given no rows, and then drops it.
    pub test: bool,
}

impl Output {
    pub fn set(slot: Slot) -> Self {
        Self { slot, init: None, test: false }
    }

    pub fn add_to(slot: Slot) -> Self {
        Self { slot, init: Some(slot), test: false }
    }

    /// The difference between the product and `expected`, tested and kept in a row.
    pub fn compare(expected: Slot, row: usize) -> Self {
        Self { slot: Slot::row(row), init: Some(expected), test: true }
    }
}

pub(super) struct Pass {
    /// The hot and the cold loop.
    pub loops: [Loop; 2],
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
    pub tables: usize,
    pub row_of_ones: bool,
}

/// A sequence of matrix products, with their tables prepared.
#[derive(Default)]
pub struct Program {
    pub(super) kernel: Kernel,
    pub(super) passes: Vec<Pass>,
    pub(super) inputs: Vec<Slot>,
    pub(super) outputs: Vec<Output>,
    pub(super) tables: Vec<u8>,
    pub(super) access: Vec<Access>,
    buffers_used: usize,
    /// The tile of each temporary that has been written.
    tiles: Vec<Option<u16>>,
    pub(super) tile_count: usize,
    /// How many rows it names, and how many of them it cannot do without.
    pub(super) rows: usize,
    pub(super) needed_rows: usize,
}

/// Cuts `0..len` into the fewest ranges of at most `most`, as even as can be. There is always one.
fn cut(len: usize, most: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    let count = len.div_ceil(most).max(1);
    (0..count).map(move |i| if count == 1 { 0..len } else { i * len / count..(i + 1) * len / count })
}

impl Program {
    /// An empty program over `buffers` buffers.
    pub fn new(kernel: Kernel, buffers: usize) -> Result<Self> {
        let mut program = Self::default();
        program.reset(kernel, buffers)?;
        Ok(program)
    }

    /// Empties the program and keeps its memory.
    pub fn reset(&mut self, kernel: Kernel, buffers: usize) -> Result<()> {
        self.kernel = kernel;
        self.passes.clear();
        self.inputs.clear();
        self.outputs.clear();
        self.tables.clear();
        self.tiles.clear();
        (self.buffers_used, self.tile_count, self.rows, self.needed_rows) = (0, 0, 0, 0);
        refill(&mut self.access, buffers, Access::None)
    }

    /// Makes room for any products of up to `inputs` inputs each and `outputs` outputs in all.
    pub fn reserve(&mut self, kernel: Kernel, inputs: usize, outputs: usize) -> Result<()> {
        let passes = outputs * inputs.div_ceil(MAX_INPUTS);
        reserve(&mut self.passes, passes)?;
        reserve(&mut self.outputs, passes)?;
        reserve(&mut self.inputs, inputs * outputs)?;
        reserve(&mut self.tables, inputs * outputs * kernel.table_len())?;
        reserve(&mut self.tiles, MAX_TEMPS + MAX_OUTPUTS)?;
        reserve(&mut self.access, inputs)
    }

    /// What the program does to each buffer.
    pub fn access(&self) -> &[Access] {
        &self.access
    }

    /// How many buffers a run touches.
    pub fn buffers_used(&self) -> usize {
        self.buffers_used
    }

    /// Appends a product. `coefficient(i, j)` weighs input `i` in output `j`. No output may be an input, nor another's
    /// `init`. Inputs with zero coefficients are not read, and a row or column of ones costs no multiplication.
    pub fn product(
        &mut self,
        (input_count, input): (usize, impl Fn(usize) -> Slot),
        (output_count, output): (usize, impl Fn(usize) -> Output),
        coefficient: impl Fn(usize, usize) -> u8,
    ) -> Result<()> {
        for columns in cut(output_count, self.kernel.max_outputs()).filter(|columns| !columns.is_empty()) {
            let rounds = cut(input_count, MAX_INPUTS);
            let last = rounds.len() - 1;
            for (round, rows) in rounds.enumerate() {
                let mut block = Block::new(columns.len());
                for (j, column) in columns.clone().enumerate() {
                    // Sums over many inputs wait between rounds in temporaries of their own.
                    let (wanted, carry) = (output(column), Slot::temp(MAX_TEMPS + j));
                    let init = if round == 0 { wanted.init } else { Some(carry) };
                    block.outputs[j] = Output { init, ..if round == last { wanted } else { Output::set(carry) } };
                }
                for i in rows {
                    block.push(input(i), columns.clone().map(|column| coefficient(i, column)));
                }
                self.push(block)?;
            }
        }
        Ok(())
    }

    fn push(&mut self, mut block: Block) -> Result<()> {
        let (row_of_ones, column_of_ones) = block.move_ones_first();
        let Block { width, height, .. } = block;
        let (inputs, outputs, tables) = (self.inputs.len(), self.outputs.len(), self.tables.len());
        reserve(&mut self.inputs, inputs + height)?;
        reserve(&mut self.outputs, outputs + width)?;
        for &input in &block.inputs[..height] {
            let slot = self.place(input, Access::Read, false)?;
            self.inputs.push(slot);
        }
        for output in &mut block.outputs[..width] {
            output.init = output.init.map(|init| self.place(init, Access::Read, false)).transpose()?;
        }
        for &output in &block.outputs[..width] {
            let slot = self.place(output.slot, Access::Write, output.test)?;
            self.outputs.push(Output { slot, ..output });
        }
        let row_len = (width - column_of_ones as usize) * self.kernel.table_len();
        let rows = &block.coefficients[row_of_ones as usize..height];
        grow(&mut self.tables, tables + rows.len() * row_len, 0)?;
        for (i, row) in rows.iter().enumerate() {
            self.kernel.expand(&row[column_of_ones as usize..width], &mut self.tables[tables + i * row_len..]);
        }
        self.passes.try_reserve(1).map_err(|_| crate::Error::NoMemory)?;
        self.passes.push(Pass {
            loops: self.kernel.0.products[width - 1][column_of_ones as usize],
            inputs: inputs..inputs + height,
            outputs: outputs..outputs + width,
            tables,
            row_of_ones,
        });
        Ok(())
    }

    /// Records a use of `slot`, so that a run can check it, and numbers the temporaries densely.
    #[inline]
    fn place(&mut self, slot: Slot, access: Access, optional: bool) -> Result<Slot> {
        match slot {
            Slot::Buffer(index) => {
                let known = &mut self.access[index as usize];
                self.buffers_used += (*known == Access::None) as usize;
                *known = access.max(*known);
            }
            Slot::Row(index) => {
                self.rows = self.rows.max(index as usize + 1);
                if !optional {
                    self.needed_rows = self.rows;
                }
            }
            Slot::Temp(index) => {
                assert!((index as usize) < MAX_TEMPS + MAX_OUTPUTS);
                grow(&mut self.tiles, index as usize + 1, None)?;
                let tile = &mut self.tiles[index as usize];
                assert!(tile.is_some() || access == Access::Write, "a temporary is read before it is written");
                return Ok(Slot::Temp(*tile.get_or_insert_with(|| {
                    self.tile_count += 1;
                    self.tile_count as u16 - 1
                })));
            }
        }
        Ok(slot)
    }
}

/// The matrix of one pass.
struct Block {
    width: usize,
    height: usize,
    inputs: [Slot; MAX_INPUTS],
    outputs: [Output; MAX_OUTPUTS],
    coefficients: [[u8; MAX_OUTPUTS]; MAX_INPUTS],
}

impl Block {
    fn new(width: usize) -> Self {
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
    fn push(&mut self, input: Slot, coefficients: impl Iterator<Item = u8>) {
        let mut any = 0;
        for (slot, coefficient) in self.coefficients[self.height].iter_mut().zip(coefficients) {
            *slot = coefficient;
            any |= coefficient;
        }
        self.inputs[self.height] = input;
        self.height += (any != 0) as usize;
    }

    /// Moves a row of ones and a column of ones to the front. Returns which of them there are.
    fn move_ones_first(&mut self) -> (bool, bool) {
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
        (row.is_some(), column.is_some())
    }
}
