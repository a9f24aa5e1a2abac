//! Layouts and lengths, and their names.

use std::fmt;
use std::ops::Range;

/// One group's k, r and δ.
#[derive(Clone, Copy, PartialEq)]
pub struct Group {
    /// Data shards.
    pub data: usize,
    /// Parity shards.
    pub parity: usize,
    /// Coupling streams.
    pub coupling: usize,
}

/// The groups of a stripe.
#[derive(Clone)]
pub struct Layout {
    /// In stripe order.
    pub groups: Vec<Group>,
}

impl Layout {
    /// Reads `10+4`, `2x6.2.1`, or unequal groups such as `6.2.1_2x10.4.2`.
    pub fn parse(name: &str) -> Option<Self> {
        let mut groups = Vec::new();
        for part in name.split('_') {
            let (count, group) = part.split_once('x').unwrap_or(("1", part));
            let numbers: Option<Vec<u8>> = group.split(['+', '.']).map(|n| n.parse().ok()).collect();
            let [data, parity, coupling] = match numbers?[..] {
                [k, r] => [k, r, 0],
                [k, r, coupling] => [k, r, coupling],
                _ => return None,
            }
            .map(usize::from);
            groups.extend(vec![Group { data, parity, coupling }; count.parse::<u8>().ok()?.into()]);
        }
        Some(Self { groups })
    }

    /// [`Self::parse`] for a name in the source.
    pub fn named(name: &str) -> Self {
        Self::parse(name).unwrap_or_else(|| panic!("{name} is no layout"))
    }

    /// The number of shards in a stripe.
    pub fn shard_count(&self) -> usize {
        self.groups.iter().map(|g| g.data + g.parity).sum()
    }

    /// The data shards of one group.
    pub fn data_of(&self, group: usize) -> Range<usize> {
        let first = self.groups[..group].iter().map(|g| g.data + g.parity).sum();
        first..first + self.groups[group].data
    }

    /// The parity shards of one group.
    pub fn parity_of(&self, group: usize) -> Range<usize> {
        let first = self.data_of(group).end;
        first..first + self.groups[group].parity
    }

    /// All data shards.
    pub fn data(&self) -> Vec<usize> {
        (0..self.groups.len()).flat_map(|g| self.data_of(g)).collect()
    }

    /// All parity shards.
    pub fn parity(&self) -> Vec<usize> {
        (0..self.groups.len()).flat_map(|g| self.parity_of(g)).collect()
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = |run: &[Group]| match (run.len(), run[0]) {
            (1, Group { data, parity, coupling: 0 }) => format!("{data}+{parity}"),
            (1, g) => format!("({},{},{})", g.data, g.parity, g.coupling),
            (count, g) => format!("{count}×({},{},{})", g.data, g.parity, g.coupling),
        };
        f.write_str(&self.groups.chunk_by(|a, b| a == b).map(name).collect::<Vec<_>>().join(" "))
    }
}

/// A kibibyte.
pub const KIB: usize = 1 << 10;
/// A mebibyte.
pub const MIB: usize = 1 << 20;

/// Reads `513`, `4K` or `16M`.
pub fn parse_len(name: &str) -> Option<usize> {
    let scaled = |suffix, unit: usize| name.strip_suffix(suffix)?.parse::<usize>().ok()?.checked_mul(unit);
    scaled("K", KIB).or(scaled("M", MIB)).or(name.parse().ok())
}

/// A length as [`parse_len`] reads it.
pub fn len_id(len: usize) -> String {
    len_name(len).replace(' ', "").trim_end_matches(['i', 'B']).into()
}

/// A length in words.
pub fn len_name(len: usize) -> String {
    match len {
        _ if len.is_multiple_of(MIB) => format!("{} MiB", len / MIB),
        _ if len.is_multiple_of(KIB) => format!("{} KiB", len / KIB),
        _ => format!("{len} B"),
    }
}
