//! Joins several products that feed each other into one pass.

use std::mem::MaybeUninit;

use super::compiled::Program;
use super::pass::Product;
use super::slot::{Output, Slot};
use crate::error::Result;
use crate::kernel::isa::{MAX_SOURCES, MAX_TARGETS, fill};

impl Program {
    /// Appends products with `width` outputs each as one pass, or returns false if the kernel cannot.
    ///
    /// Product `g` has `heights[g]` inputs and one more, its link, in the last row of `coefficient(g, i, j)`. Its columns
    /// from `width` on give its share in the others' links, in their order. Outputs are as for [`Self::product`].
    pub fn linked_products(
        &mut self,
        (heights, input): (&[usize], impl Fn(usize, usize) -> Slot),
        (width, output): (usize, impl Fn(usize, usize) -> Output),
        coefficient: impl Fn(usize, usize, usize) -> u8,
    ) -> Result<bool> {
        let Some(loops) = self.kernel.linked_loops(heights.len(), width) else {
            return Ok(false);
        };
        let (products, columns) = (|| heights.iter().copied().enumerate(), width + heights.len() - 1);
        // How many entries of a matrix's first row the loop takes to be ones.
        let ones = |g: usize| if g == 0 { columns } else { width + 1 };
        let starts_with_ones = |(g, height): (usize, usize)| {
            height > 0
                && (0..ones(g)).all(|j| coefficient(g, 0, j) == 1)
                && (0..=height).all(|i| coefficient(g, i, 0) == 1)
        };
        if heights.iter().sum::<usize>() > MAX_SOURCES || !products().all(starts_with_ones) {
            return Ok(false);
        }
        let rows = || products().flat_map(|(g, height)| (0..height).map(move |i| (g, i)));
        let multiplied = rows().map(|(g, i)| (g, i, if i == 0 { ones(g) } else { 1 }..columns));
        let tables = self.tables.len();
        for (g, i, columns) in products().map(|(g, height)| (g, height, 1..width)).chain(multiplied) {
            columns.into_iter().try_for_each(|j| self.push_tables(&[coefficient(g, i, j)]))?;
        }
        let mut outputs = [MaybeUninit::uninit(); MAX_TARGETS];
        let outputs = fill(&mut outputs, (0..heights.len() * width).map(|j| output(j / width, j % width)));
        let heights = std::array::from_fn(|g| heights.get(g).map_or(0, |&height| height as u8));
        let product = Product { loops, row_of_ones: true, heights, tables, row_len: None };
        self.push_pass(product, rows().map(|(g, i)| input(g, i)), outputs).map(|()| true)
    }
}
