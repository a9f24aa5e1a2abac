//! A program's passes and tables, and what follows from them.

use super::direct::Direct;
use super::pass::Pass;
use super::slot::{Output, Slot};
use super::temps::{MAX_TEMPS, Temps};
use crate::allocation::{push, refill, reserve};
use crate::error::Result;
use crate::kernel::buffers::Access;
use crate::kernel::cache::SHORT_LEN;
use crate::kernel::isa::{CACHE_LINE, Kernel, MAX_INPUTS, MAX_OUTPUTS};

/// A sequence of matrix products, with their tables prepared.
#[derive(Clone, Default)]
pub struct Program {
    pub(super) kernel: Kernel,
    pub(super) passes: Vec<Pass>,
    pub(super) inputs: Vec<Slot>,
    pub(super) outputs: Vec<Output>,
    pub(super) tables: Vec<u8>,
    pub(super) access: Vec<Access>,
    pub(super) buffers_used: usize,
    /// The tile of each temporary that has been written.
    pub(super) tiles: Vec<Option<u16>>,
    pub(super) tile_count: usize,
    /// How many rows it names, and how many of them it cannot do without.
    pub(super) rows: usize,
    pub(super) needed_rows: usize,
    /// The most inputs and outputs that one pass has together, among those that do more than test.
    pub(super) widest_pass: usize,
    pub(super) direct: Option<Direct>,
    /// Nothing, or an equal program of one pass, for short buffers.
    short_form: Vec<Program>,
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
        self.short_form.clear();
        (self.buffers_used, self.tile_count, self.rows, self.needed_rows) = (0, 0, 0, 0);
        (self.widest_pass, self.direct) = (0, None);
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

    /// Makes room for more: `sums` sums of `terms` buffers each.
    pub fn reserve_sums(&mut self, kernel: Kernel, sums: usize, terms: usize) -> Result<()> {
        fn widen<T>(list: &mut Vec<T>, more: usize) -> Result<()> {
            reserve(list, list.capacity() + more)
        }
        let passes = sums * terms.div_ceil(MAX_INPUTS);
        widen(&mut self.passes, passes)?;
        widen(&mut self.outputs, passes)?;
        widen(&mut self.inputs, sums * terms)?;
        widen(&mut self.tables, terms * kernel.table_len())?;
        widen(&mut self.access, sums * terms)
    }

    /// What the program does to each buffer.
    pub fn access(&self) -> &[Access] {
        &self.access
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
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
        let tile = Temps::new(self.tile_count, self.access.len(), false).len;
        multiplications * self.kernel.multiplication_cost() + traffic + set_up * CACHE_LINE / tile
    }

    /// Whether one dense product of this size would be faster on short buffers. There the set-up of several passes
    /// outweighs the multiplications that they save, if those are cheap.
    pub fn wants_short_form(&self, inputs: usize, outputs: usize) -> bool {
        let fits_one_pass = inputs <= MAX_INPUTS && outputs <= self.kernel.max_outputs();
        self.passes.len() > 1 && fits_one_pass && self.kernel.multiplication_cost() == 1
    }

    /// Adds a program that gives the same bytes, for short buffers. It must use every buffer in the same way.
    pub fn set_short_form(&mut self, short: Self) -> Result<()> {
        assert!(short.access == self.access);
        push(&mut self.short_form, short)
    }

    /// The program to run on buffers of `len` bytes.
    #[inline(always)]
    pub(super) fn form_for(&self, len: usize) -> &Self {
        self.short_form.first().filter(|_| len <= SHORT_LEN).unwrap_or(self)
    }
}
