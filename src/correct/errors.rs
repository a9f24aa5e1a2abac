//! The errors that explain a sector, and the checks that they spend.

use super::context::Context;
use crate::allocation::{assign, refill, reserve};
use crate::error::Result;
use crate::kernel::ByteMatrix;

#[derive(Default)]
pub struct Errors {
    /// The positions that may be wrong, in ascending order, and a row of errors for each.
    pub suspects: Vec<u16>,
    pub rows: ByteMatrix,
    /// The most errors in one column: in all, and in each group.
    pub most: usize,
    pub most_in_group: Vec<usize>,
    /// The checks that each of those spends: two within the bounds, and one for a bad shard past them.
    pub price: usize,
}

/// Counts in chunks whose count fits a byte, which the compiler turns into vector code.
pub fn count_nonzero(bytes: &[u8]) -> usize {
    let count = |chunk: &[u8]| chunk.iter().fold(0u8, |count, &x| count.wrapping_add((x != 0) as u8));
    bytes.chunks(224).map(count).map(usize::from).sum()
}

impl Errors {
    pub fn reserve(&mut self, groups: usize, shards: usize, len: usize) -> Result<()> {
        reserve(&mut self.suspects, shards)?;
        reserve(&mut self.most_in_group, groups)?;
        self.rows.reshape(shards, len).map(drop)
    }

    /// Begins an explanation of `len` columns within the bounds. Its rows hold anything.
    pub fn begin(&mut self, context: &Context<'_>, suspects: impl Iterator<Item = u16>, len: usize) -> Result<()> {
        (self.most, self.price) = (0, 2);
        assign(&mut self.suspects, suspects)?;
        refill(&mut self.most_in_group, context.groups.len(), 0)?;
        self.rows.reshape(self.suspects.len(), len).map(drop)
    }

    /// Counts every suspect as a bad shard, which is wrong in all columns alike.
    pub fn count_as_bad_shards(&mut self, context: &Context<'_>) {
        (self.most, self.price) = (self.suspects.len(), 1);
        for (most, group) in self.most_in_group.iter_mut().zip(context.groups) {
            *most = group.among(&self.suspects).len();
        }
    }

    /// Counts the errors in each column. Garbage soon has a column in which every suspect is wrong, and that ends it.
    pub fn count_by_column(&mut self, context: &Context<'_>) {
        let most_in = |suspects: std::ops::Range<usize>| {
            let (rows, mut most) = (self.rows.rows().only(suspects), 0);
            for column in 0..rows.len() {
                if most == rows.count() {
                    break;
                }
                most = most.max(rows.column(column).filter(|&error| error != 0).count());
            }
            most
        };
        self.most = most_in(0..self.suspects.len());
        for (most, group) in self.most_in_group.iter_mut().zip(context.groups) {
            *most = most_in(group.among(&self.suspects));
        }
    }

    /// The checks that confirm these errors, beyond those that they spend.
    pub fn spare_checks(&self, context: &Context<'_>) -> u64 {
        // The checks of other groups say nothing about one that is written.
        let written =
            context.groups.iter().zip(&self.most_in_group).filter(|&(group, &most)| most > 0 || group.rebuilds);
        let own = written.map(|(group, most)| group.global.unwrap_or(0).saturating_sub(self.price * most));
        own.fold(context.checks.count().saturating_sub(self.price * self.most), usize::min) as u64
    }
}
