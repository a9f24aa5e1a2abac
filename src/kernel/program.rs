//! Cuts matrix products into passes that fit the registers.

use std::ops::Range;

use super::Kernel;
use super::args::{CACHE_LINE, Ending, Loops, MAX_INPUTS, MAX_OUTPUTS, Shape};
use super::block::Block;
use super::direct::Direct;
use super::slot::{Output, Slot};
use super::tables::AFFINE_LEN;
use super::view::Access;
use crate::error::Result;
use crate::memory::{grow, push, refill, reserve};

/// The most temporaries that a program may name.
pub const MAX_TEMPS: usize = 256;

pub(super) struct Pass {
    pub loops: Loops,
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
    pub tables: usize,
    pub row_of_ones: bool,
    pub shape: Shape,
    /// In a run that streams and is given no rows.
    pub ending: Ending,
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
    pub(super) direct: Option<Direct>,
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
        self.direct = None;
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

    /// About how long a run takes, in units of one vector's multiplication, to choose between equal programs.
    pub fn cost(&self) -> usize {
        let multiplications = self.tables.len() / self.kernel.table_len();
        let inits = self.outputs.iter().filter(|output| output.init.is_some()).count();
        let traffic = self.inputs.len() + inits + 3 * self.outputs.len();
        let set_up = 40 * self.passes.len() + 4 * traffic;
        // Shuffles take about twice the time of an affine transform, which is the only kind with short tables.
        multiplications * if self.kernel.table_len() == AFFINE_LEN { 1 } else { 2 }
            + traffic
            + set_up * CACHE_LINE / self.tile_len()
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
                    // Sums over many inputs wait between rounds in temporaries, if need be of their own.
                    let wanted = output(column);
                    let carry = if let Slot::Temp(_) = wanted.slot { wanted.slot } else { Slot::temp(MAX_TEMPS + j) };
                    let init = if round == 0 { wanted.init } else { Some(carry) };
                    block.outputs[j] = Output { init, ..if round == last { wanted } else { Output::set(carry) } };
                }
                for i in rows {
                    block.push(input(i), columns.clone().map(|column| coefficient(i, column)));
                }
                self.push_block(block)?;
            }
        }
        Ok(())
    }

    fn push_block(&mut self, mut block: Block) -> Result<()> {
        let (row_of_ones, column_of_ones) = block.move_ones_first();
        let Block { width, height, .. } = block;
        let tables = self.tables.len();
        reserve(&mut self.tables, tables + height * width * self.kernel.table_len())?;
        let inputs = self.inputs.len();
        reserve(&mut self.inputs, inputs + height)?;
        for row in &block.coefficients[row_of_ones as usize..height] {
            self.push_tables(&row[column_of_ones as usize..width])?;
        }
        let loops = self.kernel.0.products[width - 1][column_of_ones as usize];
        let (inputs, outputs) = (block.inputs[..height].iter().copied(), block.outputs[..width].iter().copied());
        self.push_pass((loops, row_of_ones, Shape::default()), tables, inputs, outputs)
    }

    #[inline]
    pub(super) fn push_tables(&mut self, coefficients: &[u8]) -> Result<()> {
        let start = self.tables.len();
        grow(&mut self.tables, start + coefficients.len() * self.kernel.table_len(), 0)?;
        self.kernel.expand(coefficients, &mut self.tables[start..]);
        Ok(())
    }

    /// Appends a pass whose tables have been pushed from `tables` on.
    pub(super) fn push_pass(
        &mut self,
        (loops, row_of_ones, shape): (Loops, bool, Shape),
        tables: usize,
        inputs: impl Iterator<Item = Slot>,
        outputs: impl Iterator<Item = Output>,
    ) -> Result<()> {
        let (first_input, first_output) = (self.inputs.len(), self.outputs.len());
        for input in inputs {
            let slot = self.place(input, Access::Read, false)?;
            push(&mut self.inputs, slot)?;
        }
        for output in outputs {
            let init = output.init.map(|init| self.place(init, Access::Read, false)).transpose()?;
            let slot = self.place(output.slot, Access::Write, output.test)?;
            push(&mut self.outputs, Output { slot, init, ..output })?;
        }
        let (inputs, outputs) = (first_input..self.inputs.len(), first_output..self.outputs.len());
        let ending = Output::ending(&self.outputs[outputs.clone()]);
        let pass = Pass { loops, inputs, outputs, tables, row_of_ones, shape, ending };
        self.direct = self.passes.is_empty().then(|| Direct::new(&pass, &self.inputs, &self.outputs)).flatten();
        push(&mut self.passes, pass)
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
