//! Cuts matrix products into passes that fit the registers.

use std::ops::Range;

use super::block::Block;
use super::compiled::Program;
use super::direct::Direct;
use super::pass::{Form, Pass};
use super::slot::{Output, Slot};
use super::temps::MAX_TEMPS;
use crate::allocation::{extend, grow, push, reserve};
use crate::error::Result;
use crate::kernel::buffers::Access;
use crate::kernel::cache::STORE_BOUND;
use crate::kernel::isa::{MAX_INPUTS, MAX_OUTPUTS, Shape};

/// Cuts `0..len` into the fewest ranges of at most `most`, as even as can be. There is always one.
fn cut(len: usize, most: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    let count = len.div_ceil(most).max(1);
    (0..count).map(move |i| if count == 1 { 0..len } else { i * len / count..(i + 1) * len / count })
}

impl Program {
    /// Cuts the outputs of a lone product into those that are best computed together, on long buffers.
    pub fn divide_outputs(inputs: usize, outputs: usize) -> impl Iterator<Item = Range<usize>> {
        cut(outputs, if inputs <= STORE_BOUND.0 && outputs <= MAX_OUTPUTS { STORE_BOUND.1 } else { outputs })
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
        let ones = block.move_ones_first();
        let Block { width, height, .. } = block;
        let tables = self.tables.len();
        reserve(&mut self.tables, tables + height * width * self.kernel.table_len())?;
        for row in &block.coefficients[ones.row as usize..height] {
            self.push_tables(&row[ones.column as usize..width])?;
        }
        let mut loops = self.kernel.isa().products[width - 1][ones.column as usize];
        if height <= STORE_BOUND.0 && width >= height.max(3) {
            loops.steady = loops.hot;
        }
        let fixed =
            self.kernel.isa().fixed_products.get(height.wrapping_sub(1)).and_then(|widths| widths.get(width - 1));
        let fixed = fixed.filter(|_| ones.row == ones.column).map(|both| both[ones.row as usize]);
        let (inputs, outputs) = (block.inputs[..height].iter().copied(), block.outputs[..width].iter().copied());
        self.push_pass(Form { loops, fixed, row_of_ones: ones.row, shape: Shape::default() }, tables, inputs, outputs)
    }

    #[inline]
    pub(super) fn push_tables(&mut self, coefficients: &[u8]) -> Result<()> {
        let (start, len) = (self.tables.len(), coefficients.len() * self.kernel.table_len());
        reserve(&mut self.tables, start + len)?;
        self.kernel.expand(coefficients, &mut self.tables.spare_capacity_mut()[..len]);
        // SAFETY: `expand` has written a table for each coefficient.
        unsafe { self.tables.set_len(start + len) };
        Ok(())
    }

    /// Appends a pass whose tables have been pushed from `tables` on.
    pub(super) fn push_pass(
        &mut self,
        form: Form,
        tables: usize,
        inputs: impl Iterator<Item = Slot>,
        outputs: impl Iterator<Item = Output>,
    ) -> Result<()> {
        let (first_input, first_output) = (self.inputs.len(), self.outputs.len());
        extend(&mut self.inputs, inputs)?;
        for index in first_input..self.inputs.len() {
            self.inputs[index] = self.record(self.inputs[index], Access::Read, false)?;
        }
        for output in outputs {
            let init = output.init.map(|init| self.record(init, Access::Read, false)).transpose()?;
            let slot = self.record(output.slot, Access::Write, output.test)?;
            push(&mut self.outputs, Output { slot, init, ..output })?;
        }
        let (inputs, outputs) = (first_input..self.inputs.len(), first_output..self.outputs.len());
        let ending = Output::ending(&self.outputs[outputs.clone()]);
        let mut pass = Pass { form, inputs, outputs, tables, ending };
        if self.outputs[pass.outputs.clone()].iter().all(|output| output.test) {
            // A check mostly follows a read of the same shards, which has left them cached.
            pass.form.loops.steady = pass.form.loops.hot;
        } else {
            self.widest_pass = self.widest_pass.max(pass.inputs.len() + pass.outputs.len());
        }
        self.direct = self.passes.is_empty().then(|| Direct::new(&pass, &self.inputs, &self.outputs)).flatten();
        push(&mut self.passes, pass)
    }

    /// Records a use of `slot`, so that a run can check it, and numbers the temporaries densely.
    #[inline]
    fn record(&mut self, slot: Slot, access: Access, optional: bool) -> Result<Slot> {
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
