//! A program's passes and tables, and what follows from them.

use std::ops::Range;

use super::pass::{Fixed, Pass};
use super::slot::Slot;
use super::temps::{MAX_TEMPS, Temps};
use crate::allocation::{push, refill, reserve};
use crate::error::Result;
use crate::kernel::buffers::Access;
use crate::kernel::isa::{CACHE_LINE, Kernel, MAX_INPUTS, MAX_OUTPUTS};

/// A sequence of matrix products, with their tables prepared.
#[derive(Clone, Default)]
pub struct Program {
    pub(super) kernel: Kernel,
    pub(super) passes: Vec<Pass>,
    /// The operands of all passes.
    pub(super) slots: Vec<Slot>,
    pub(super) tables: Vec<u8>,
    pub(super) access: Vec<Access>,
    pub(super) buffers_used: usize,
    /// From the first of those to the last.
    pub(super) used: Range<usize>,
    /// It reads a buffer first, and writes it later.
    pub(super) works_in_place: bool,
    /// The tile of each temporary that has been written.
    pub(super) tiles: Vec<Option<u16>>,
    pub(super) tile_count: usize,
    /// How many rows it names, and how many of them it cannot do without.
    pub(super) rows: usize,
    pub(super) needed_rows: usize,
    /// The most inputs and outputs that one pass has together, among those that do more than test.
    pub(super) widest_pass: usize,
    /// Below this length, a call of its own is small.
    pub(super) small_len: usize,
    pub(super) fixed: Option<Fixed>,
    /// Nothing, or an equal program of one pass, for buffers of less than `short_form_len`.
    short_form: Vec<Program>,
    short_form_len: usize,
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
        self.slots.clear();
        self.tables.clear();
        self.tiles.clear();
        self.short_form.clear();
        (self.short_form_len, self.works_in_place) = (0, false);
        (self.buffers_used, self.tile_count, self.rows, self.needed_rows) = (0, 0, 0, 0);
        (self.widest_pass, self.used, self.small_len, self.fixed) = (0, 0..0, 0, None);
        refill(&mut self.access, buffers, Access::None)
    }

    /// Makes room for any products of up to `inputs` inputs each and `outputs` outputs in all.
    pub fn reserve(&mut self, kernel: Kernel, inputs: usize, outputs: usize) -> Result<()> {
        let passes = outputs * inputs.div_ceil(MAX_INPUTS);
        reserve(&mut self.passes, passes)?;
        reserve(&mut self.slots, inputs * outputs + 2 * passes)?;
        reserve(&mut self.tables, inputs * outputs * kernel.table_len())?;
        reserve(&mut self.tiles, MAX_TEMPS + MAX_OUTPUTS)?;
        reserve(&mut self.access, inputs)
    }

    /// Makes room for more: `sums` sums of `terms` buffers each.
    pub fn reserve_sums(&mut self, kernel: Kernel, sums: usize, terms: usize) -> Result<()> {
        fn widen<T>(list: &mut Vec<T>, more: usize) -> Result<()> {
            reserve(list, list.capacity() + more)
        }
        let passes = sums * terms.div_ceil(MAX_INPUTS);
        widen(&mut self.passes, passes)?;
        widen(&mut self.slots, sums * terms + 2 * passes)?;
        widen(&mut self.tables, terms * kernel.table_len())?;
        widen(&mut self.access, sums * terms)
    }

    /// What the program does to each buffer.
    pub fn access(&self) -> &[Access] {
        &self.access
    }

    /// The same for the buffers from the first in use to the last, with their indices.
    pub fn uses(&self) -> impl Iterator<Item = (usize, Access)> {
        self.used.clone().map(|index| (index, self.access[index]))
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// How many buffers a run touches.
    pub fn buffers_used(&self) -> usize {
        self.buffers_used
    }

    /// About how long a run takes, in units of one affine transform, to choose between equal programs.
    pub fn cost(&self) -> usize {
        let multiplications = self.tables.len() / self.kernel.table_len();
        let total = |count: fn(&Pass) -> usize| self.passes.iter().map(count).sum::<usize>();
        let (inputs, outputs) = (total(|pass| pass.inputs.slots.len()), total(|pass| pass.outputs.slots.len()));
        let traffic = inputs + total(|pass| pass.ending.added.count_ones() as usize) + 3 * outputs;
        let set_up = (40 * self.passes.len() + 4 * traffic) * CACHE_LINE / self.temps(false).len;
        match self.kernel.splits_bytes() {
            // Splitting an input costs as much as a multiplication, and loads and stores hide behind both.
            true => 2 * (multiplications + inputs) + outputs + set_up,
            false => multiplications + traffic + set_up,
        }
    }

    /// Whether one dense product of this size would be faster on short buffers. There the set-up of several passes
    /// outweighs the multiplications that they save, if those are cheap.
    pub fn wants_short_form(&self, inputs: usize, outputs: usize) -> bool {
        let fits_one_pass = inputs <= MAX_INPUTS && outputs <= self.kernel.max_outputs();
        self.passes.len() > 1 && self.short_form.is_empty() && fits_one_pass && !self.kernel.splits_bytes()
    }

    /// Adds a program that gives the same bytes, for buffers of up to `len` bytes. It must use every buffer in the same way.
    pub fn set_short_form(&mut self, short: Self, len: usize) -> Result<()> {
        assert!(short.access == self.access && (short.rows, short.needed_rows) == (self.rows, self.needed_rows));
        self.short_form_len = len + 1;
        self.works_in_place |= short.works_in_place;
        push(&mut self.short_form, short)
    }

    pub(super) fn temps(&self, is_vectored: bool) -> Temps {
        Temps::new(self.tile_count, self.kernel.profile().tile, self.access.len(), is_vectored)
    }

    /// The program to run on buffers of `len` bytes.
    #[inline(always)]
    pub(super) fn form_for(&self, len: usize) -> &Self {
        if len < self.short_form_len { &self.short_form[0] } else { self }
    }
}
