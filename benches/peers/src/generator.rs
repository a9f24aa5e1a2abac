//! A code's coefficients, computed from the format's definition with ISA-L's arithmetic. Nothing here comes from
//! hierec, so equal parity confirms both sides.

use crate::layout::Layout;
use crate::native::isal::{self, inv, mul};

/// Each group's generalized Cauchy matrix.
pub struct Generator {
    /// The code's layout.
    pub layout: Layout,
    /// `matrices[group][row][column]`.
    matrices: Vec<Vec<Vec<u8>>>,
}

impl Generator {
    /// hierec's code in format 2.
    pub fn new(layout: &Layout) -> Self {
        let matrices = layout.groups.iter().enumerate().map(|(i, g)| {
            let mut scales = vec![1; g.parity];
            for (j, other) in layout.groups.iter().enumerate().filter(|&(j, _)| j != i) {
                scales.extend(vec![(0..13 * i * j % 255).fold(1, |power, _| mul(power, 2)); other.coupling]);
            }
            let rows = g.data + g.coupling;
            let b = |y| (rows + y) as u8;
            let entry = |a: u8, y: usize| mul(scales[y], mul(mul(a ^ b(0), b(y)), inv(mul(b(0), a ^ b(y)))));
            (0..rows).map(|x| (0..scales.len()).map(|y| entry(x as u8, y)).collect()).collect()
        });
        Self { layout: layout.clone(), matrices: matrices.collect() }
    }

    /// ISA-L's Cauchy code.
    pub fn isal(k: usize, r: usize) -> Self {
        let rows = isal::cauchy(k, r);
        let matrix = (0..k).map(|x| (0..r).map(|y| rows[(k + y) * k + x]).collect()).collect();
        Self { layout: Layout::named(&format!("{k}+{r}")), matrices: vec![matrix] }
    }

    /// What the group's own data contributes to one of its parity shards.
    pub fn own(&self, group: usize, parity: usize) -> Vec<u8> {
        self.matrices[group][..self.layout.groups[group].data].iter().map(|row| row[parity]).collect()
    }

    /// What one of the group's coupling streams contributes to one of its parity shards.
    pub fn coupled(&self, group: usize, stream: usize, parity: usize) -> u8 {
        self.matrices[group][self.layout.groups[group].data + stream][parity]
    }

    /// What the data of group `from` contributes to a coupling stream of group `to`.
    pub fn towards(&self, from: usize, to: usize, stream: usize) -> Vec<u8> {
        let groups = &self.layout.groups;
        if from == to {
            return vec![0; groups[from].data];
        }
        let earlier: usize = (0..to).filter(|&g| g != from).map(|g| groups[g].coupling).sum();
        self.own(from, groups[from].parity + earlier + stream)
    }

    /// A row over all data shards for each parity shard.
    pub fn dense(&self) -> Vec<u8> {
        let groups = &self.layout.groups;
        let mut rows = Vec::new();
        for (to, group) in groups.iter().enumerate() {
            for parity in 0..group.parity {
                for (from, source) in groups.iter().enumerate() {
                    let mut part = if from == to { self.own(to, parity) } else { vec![0; source.data] };
                    for stream in 0..group.coupling {
                        let scale = self.coupled(to, stream, parity);
                        part.iter_mut().zip(self.towards(from, to, stream)).for_each(|(c, b)| *c ^= mul(b, scale));
                    }
                    rows.extend(part);
                }
            }
        }
        rows
    }
}
