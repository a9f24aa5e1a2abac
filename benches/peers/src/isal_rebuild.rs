//! Rebuilding as ISA-L's users do it: invert the survivors' rows of the generator.

use crate::native::isal::{self, Entry, Tables};

/// The memory for rebuilding a fixed number of lost shards, so that planning allocates nothing.
pub struct Rebuilder {
    generator: Vec<u8>,
    k: usize,
    survivors: Vec<u8>,
    inverse: Vec<u8>,
    rows: Vec<u8>,
    order: Vec<usize>,
    tables: Tables,
}

impl Rebuilder {
    /// Takes a generator with its `k` identity rows, and plans for the shards `lost`.
    pub fn new(generator: Vec<u8>, k: usize, lost: &[usize]) -> Self {
        let rows = vec![0; lost.len() * k];
        let tables = Tables::new(Entry::matching(), &rows, k);
        let (survivors, inverse) = (vec![0; k * k], vec![0; k * k]);
        let mut rebuilder = Self { generator, k, survivors, inverse, rows, order: Vec::new(), tables };
        rebuilder.plan(lost);
        rebuilder
    }

    /// `gf_invert_matrix` and `ec_init_tables` for as many other lost shards.
    pub fn plan(&mut self, lost: &[usize]) {
        let k = self.k;
        let row_of = |shard: usize| &self.generator[shard * k..][..k];
        self.order.clear();
        self.order.extend((0..).filter(|shard| !lost.contains(shard)).take(k));
        for (row, &shard) in self.survivors.chunks_exact_mut(k).zip(&self.order) {
            row.copy_from_slice(row_of(shard));
        }
        assert!(isal::invert(&mut self.survivors, &mut self.inverse, k), "the survivors' rows are dependent");
        for (row, &shard) in self.rows.chunks_exact_mut(k).zip(lost) {
            if shard < k {
                row.copy_from_slice(&self.inverse[shard * k..][..k]);
                continue;
            }
            row.fill(0);
            for (&scale, data) in row_of(shard).iter().zip(self.inverse.chunks_exact(k)) {
                row.iter_mut().zip(data).for_each(|(sum, &c)| *sum ^= isal::mul(scale, c));
            }
        }
        self.order.extend(lost);
        self.tables.load(&self.rows);
    }

    /// The shards that are read, then those that are rebuilt.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The decode matrix.
    pub fn rows(&self) -> &[u8] {
        &self.rows
    }

    /// The decode matrix, ready for shards in [`Self::order`].
    pub fn tables(&self) -> &Tables {
        &self.tables
    }
}
