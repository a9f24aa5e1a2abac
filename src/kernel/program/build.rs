//! Cuts matrix products into passes that fit the registers.

use std::ops::Range;

use super::block::Block;
use super::compiled::Program;
use super::pass::{Fixed, Operands, Pass, Product};
use super::slot::{Output, Slot};
use super::temps::MAX_TEMPS;
use crate::allocation::{collect, grow, push, reserve};
use crate::error::Result;
use crate::kernel::buffers::Access;
use crate::kernel::isa::{MAX_FIXED, MAX_INPUTS, MAX_OUTPUTS, all};

/// Cuts `0..len` into the fewest ranges of at most `most`, as even as can be. There is always one.
pub fn cut(len: usize, most: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    let count = len.div_ceil(most).max(1);
    (0..count).map(move |i| if count == 1 { 0..len } else { i * len / count..(i + 1) * len / count })
}

impl Program {
    /// Cuts the outputs of a lone product into those that are best computed together, on long buffers.
    pub fn divide_outputs(&self, inputs: usize, outputs: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let profile = self.kernel.profile();
        let is_store_bound = inputs <= profile.store_bound_inputs && outputs <= MAX_OUTPUTS;
        cut(outputs, if is_store_bound { profile.store_bound_outputs } else { outputs })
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
        if height <= self.kernel.profile().store_bound_inputs && width >= height.max(3) {
            loops.steady = loops.hot;
        }
        let row_len = Some((width - ones.column as usize) * self.kernel.table_len());
        let product = Product { loops, row_of_ones: ones.row, heights: [0; 4], tables, row_len };
        self.push_pass(product, block.inputs[..height].iter().copied(), &block.outputs[..width])?;
        self.fixed = if ones.row == ones.column { self.as_fixed(ones.row) } else { None };
        Ok(())
    }

    /// Fixed products take a row and a column of ones, or neither. This gives one to a finished program that has just one
    /// of the two, with tables of its own, for short buffers.
    /// `coefficient(i, j)` weighs buffer `i` in buffer `j`.
    pub fn ensure_fixed(&mut self, coefficient: impl Fn(usize, usize) -> u8) -> Result<()> {
        let Some(fixed) = self.as_fixed(false).filter(|_| self.fixed.is_none()) else { return Ok(()) };
        let (inputs, outputs) = fixed.picks[..self.passes[0].width()].split_at(self.passes[0].inputs.slots.len());
        let (tables, row) = (self.tables.len(), |&i: &u16| outputs.iter().map(move |&j| (i.into(), j.into())));
        self.push_tables(&collect(inputs.iter().flat_map(row).map(|(i, j)| coefficient(i, j)))?)?;
        self.fixed = Some(Fixed { tables, len: fixed.len.min(self.kernel.profile().short_len + 1), ..fixed });
        Ok(())
    }

    /// The program as a fixed product, if it is one pass that stores from buffers to buffers and the kernel has its shape.
    fn as_fixed(&self, ones: bool) -> Option<Fixed> {
        let [Pass { inputs, outputs, ending, .. }] = &self.passes[..] else { return None };
        let (inputs, outputs) = (inputs.slots.len(), outputs.slots.len());
        let run = self.kernel.fixed_product(inputs, outputs, ones).filter(|_| ending.added | ending.tested == 0)?;
        let mut picks = [0; MAX_FIXED];
        for (pick, slot) in picks.iter_mut().zip(&self.slots) {
            let Slot::Buffer(index) = *slot else { return None };
            *pick = index;
        }
        let (after_inputs, first_output) =
            (picks[..inputs].iter().max()? + 1, *picks[inputs..][..outputs].iter().min()?);
        let len = self.small_len.min(self.kernel.profile().unprefetched_len(inputs + outputs));
        Some(Fixed { run, tables: 0, picks, first_output, after_inputs, len })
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

    /// Appends a pass whose tables have been pushed.
    pub(super) fn push_pass(
        &mut self,
        product: Product,
        inputs: impl Iterator<Item = Slot>,
        outputs: &[Output],
    ) -> Result<()> {
        let used_before = self.buffers_used;
        let inputs = self.push_operands(inputs.map(|slot| (slot, Access::Read, false)))?;
        // An output without an addend stands in for one, and so is recorded as written.
        let written = |output: &Output| (output.slot, Access::Write, output.test);
        let addend = |output: &Output| output.init.map_or(written(output), |init| (init, Access::Read, false));
        let has_addends = outputs.iter().any(|output| output.init.is_some_and(|init| init != output.slot));
        let addends = has_addends.then(|| self.push_operands(outputs.iter().map(addend))).transpose()?;
        let ending = Output::ending(outputs);
        for output in outputs {
            let Some(init) = output.init else { continue };
            self.stop_streaming(init);
            if init == output.slot {
                self.record(init, Access::Read, false)?;
            }
        }
        let outputs = self.push_operands(outputs.iter().map(written))?;
        let mut pass = Pass { product, inputs, outputs, addends, ending, is_warm: self.buffers_used == used_before };
        if ending.tested == all(pass.outputs.slots.len()) {
            // A check mostly follows a read of the same shards, which has left them cached.
            pass.product.loops.steady = pass.product.loops.hot;
        } else {
            self.widest_pass = self.widest_pass.max(pass.width());
        }
        (self.small_len, self.fixed) = (self.kernel.profile().small_len(self.buffers_used), None);
        push(&mut self.passes, pass)
    }

    /// Keeps earlier passes from streaming a buffer that is read again as an addend.
    fn stop_streaming(&mut self, slot: Slot) {
        if matches!(slot, Slot::Buffer(index) if self.access[index as usize] == Access::Write) {
            for pass in &mut self.passes {
                let output = self.slots[pass.outputs.slots.clone()].iter().position(|&other| other == slot);
                pass.ending.streamed &= !output.map_or(0, |j| 1 << j);
            }
        }
    }

    /// Appends slots, each with the arguments of [`Self::record`].
    #[inline]
    fn push_operands(&mut self, uses: impl Iterator<Item = (Slot, Access, bool)>) -> Result<Operands> {
        let start = self.slots.len();
        reserve(&mut self.slots, start + uses.size_hint().0)?;
        for (slot, access, optional) in uses {
            let slot = self.record(slot, access, optional)?;
            push(&mut self.slots, slot)?;
        }
        let first_buffer = match self.slots[start..] {
            [Slot::Buffer(first), ..] => self.slots[start..]
                .iter()
                .zip(first..)
                .all(|(&slot, index)| slot == Slot::Buffer(index))
                .then_some(first.into()),
            _ => None,
        };
        Ok(Operands { slots: start..self.slots.len(), first_buffer })
    }

    /// Records a use of `slot`, so that a run can check it, and numbers the temporaries densely.
    #[inline]
    fn record(&mut self, slot: Slot, access: Access, optional: bool) -> Result<Slot> {
        match slot {
            Slot::Buffer(index) => {
                let index = index as usize;
                let start = if self.buffers_used == 0 { index } else { self.used.start.min(index) };
                let known = &mut self.access[index];
                self.used = start..self.used.end.max(index + 1);
                self.buffers_used += (*known == Access::None) as usize;
                self.works_in_place |= (*known, access) == (Access::Read, Access::Write);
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
