//! Incremental Gauss-Jordan elimination over GF(2^8).

use crate::allocation::{grow, push, refill, reserve};
use crate::error::Result;
use crate::field::div;

/// A way to compute `sum += factor · row`.
pub trait RowAdder: Copy + Default {
    /// It is fastest on multiples of this many bytes.
    const WIDTH: usize;

    fn add_scaled(self, sum: &mut [u8], factor: u8, row: &[u8]);
}

/// The span of the vectors inserted so far, in reduced echelon form.
///
/// The *generators* are the inserted vectors that were independent, in order. Each basis vector also records how it is
/// made from them.
#[derive(Default)]
pub struct Span<A> {
    adder: A,
    dimension: usize,
    /// One row for each basis vector: its coordinates, then its weights on the generators.
    rows: Vec<u8>,
    pivots: Vec<usize>,
    work: Vec<u8>,
}

impl<A: RowAdder> Span<A> {
    pub fn reserve(&mut self, dimension: usize) -> Result<()> {
        reserve(&mut self.rows, Self::padded(2 * dimension) * dimension)?;
        reserve(&mut self.pivots, dimension)?;
        reserve(&mut self.work, Self::padded(2 * dimension))
    }

    /// The bytes to work on for a row of `len`. A few are quicker one by one than as a vector.
    #[inline]
    fn padded(len: usize) -> usize {
        if len <= 8 { len } else { len.next_multiple_of(A::WIDTH) }
    }

    /// Starts again with the zero space.
    pub fn reset(&mut self, adder: A, dimension: usize) -> Result<()> {
        (self.adder, self.dimension) = (adder, dimension);
        self.rows.clear();
        self.pivots.clear();
        refill(&mut self.work, Self::padded(2 * dimension), 0)
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    pub fn is_full(&self) -> bool {
        self.rank() == self.dimension
    }

    /// For each basis vector, the coordinate at which it is 1 and all the others are 0.
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    pub fn basis(&self, index: usize) -> &[u8] {
        &self.rows[index * self.work.len()..][..self.dimension]
    }

    /// Basis vector `index` as a combination of the generators.
    pub fn recipe(&self, index: usize) -> &[u8] {
        &self.rows[index * self.work.len() + self.dimension..][..self.rank()]
    }

    /// Whether the vector lies in the span. If so, `weights` then tells how.
    pub fn contains(&mut self, vector: impl IntoIterator<Item = u8>) -> bool {
        let (dimension, width, used) = (self.dimension, self.work.len(), Self::padded(self.dimension + self.rank()));
        self.work.fill(0);
        for (slot, x) in self.work[..dimension].iter_mut().zip(vector) {
            *slot = x;
        }
        for (index, &pivot) in self.pivots.iter().enumerate() {
            let factor = self.work[pivot];
            self.adder.add_scaled(&mut self.work, factor, &self.rows[index * width..][..used]);
        }
        self.work[..dimension].iter().fold(0, |any, &x| any | x) == 0
    }

    /// The last vector that was found in the span, as a combination of the generators.
    pub fn weights(&self) -> &[u8] {
        &self.work[self.dimension..][..self.rank()]
    }

    /// Makes the vector a generator, unless it lies in the span already. Returns whether it did.
    pub fn insert(&mut self, vector: impl IntoIterator<Item = u8>) -> Result<bool> {
        if self.contains(vector) {
            return Ok(false);
        }
        let (width, rank) = (self.work.len(), self.rank());
        let pivot = self.work.iter().position(|&x| x != 0).unwrap_or(0);
        let used = Self::padded(self.dimension + rank + 1);
        self.work[self.dimension + rank] = 1;
        grow(&mut self.rows, (rank + 1) * width, 0)?;
        let (earlier, new) = self.rows.split_at_mut(rank * width);
        self.adder.add_scaled(new, div(1, self.work[pivot]), &self.work[..used]);
        for row in earlier.chunks_exact_mut(width) {
            let factor = row[pivot];
            self.adder.add_scaled(row, factor, &new[..used]);
        }
        push(&mut self.pivots, pivot)?;
        Ok(true)
    }
}
