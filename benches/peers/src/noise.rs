//! Random byte errors, as flash makes them: at other places in every column, and in every call.

use std::ops::Range;

use crate::layout::{KIB, Layout};
use crate::native::memory::Shards;
use crate::random::Random;

/// The columns of a stripe.
pub const SECTOR: usize = 4 * KIB;
/// How many different sectors of noise there are.
pub const TURNS: usize = 256;

/// How many bytes of a column are wrong.
#[derive(Clone)]
pub enum Noise {
    /// This share of the columns has these numbers of errors in some groups, which change from column to column.
    Columns(f64, Vec<usize>),
    /// Each byte is wrong at this rate, as far as its group's local bound allows.
    Bytes(f64),
}

impl Noise {
    /// The shards that are wrong in one column. The first `lost` never are.
    fn column(&self, layout: &Layout, lost: usize, random: &mut Random) -> Vec<usize> {
        let shards = |group| layout.data_of(group).start.max(lost)..layout.parity_of(group).end;
        let pick = |shards: Range<usize>, count, random: &mut Random| -> Vec<usize> {
            random.distinct(count, shards.len()).into_iter().map(|i| shards.start + i).collect()
        };
        match self {
            Self::Columns(share, counts) if random.chance(*share) => {
                let groups = random.distinct(counts.len(), layout.groups.len());
                groups.into_iter().zip(counts).flat_map(|(group, &count)| pick(shards(group), count, random)).collect()
            }
            Self::Columns(..) => vec![],
            Self::Bytes(rate) => (layout.groups.iter().enumerate())
                .flat_map(|(index, group)| {
                    let count = shards(index).filter(|_| random.chance(*rate)).count();
                    pick(shards(index), count.min((group.parity - group.coupling) / 2), random)
                })
                .collect(),
        }
    }
}

#[derive(Clone, Copy)]
struct WrongByte {
    shard: u16,
    column: u32,
    error: u8,
}

/// A long run of noisy columns. Each turn takes a window of it.
pub struct Tape {
    /// The columns from one turn's window to the next.
    step: usize,
    bytes: Vec<WrongByte>,
    /// The same as a row for each shard, where they are too many to add one by one.
    rows: Option<Vec<Vec<u8>>>,
    shard_count: usize,
}

impl Tape {
    /// Noise for a layout whose first `lost` shards are missing.
    pub fn new(layout: &Layout, noise: &Noise, lost: usize) -> Self {
        let rate = match noise {
            Noise::Columns(share, _) => *share,
            Noise::Bytes(rate) => rate * layout.shard_count() as f64,
        };
        // Dense noise would push the stripe out of the cache if its windows did not overlap.
        let step = (4.0 / rate).clamp(7.0, SECTOR as f64) as usize;
        let (len, mut random, mut bytes) = (SECTOR + TURNS * step, Random::new(1), Vec::new());
        for column in 0..len as u32 {
            let shards = noise.column(layout, lost, &mut random);
            bytes.extend(shards.into_iter().map(|shard| WrongByte {
                shard: shard as u16,
                column,
                error: random.nonzero(),
            }));
        }
        let rows = (rate > 0.3).then(|| {
            let mut rows = vec![vec![0; len]; layout.shard_count()];
            bytes.iter().for_each(|byte| rows[byte.shard as usize][byte.column as usize] = byte.error);
            rows
        });
        Self { step, bytes, rows, shard_count: layout.shard_count() }
    }

    /// The share of all bytes that is wrong.
    pub fn rate(&self) -> f64 {
        self.bytes.len() as f64 / (self.shard_count * (SECTOR + TURNS * self.step)) as f64
    }

    /// Calls `add` with the shard, the column and the error of each wrong byte of a turn.
    pub fn each(&self, turn: usize, mut add: impl FnMut(usize, usize, u8)) {
        let start = turn % TURNS * self.step;
        let from = |column: usize| self.bytes.partition_point(|byte| (byte.column as usize) < column);
        let window = &self.bytes[from(start)..from(start + SECTOR)];
        window.iter().for_each(|byte| add(byte.shard as usize, byte.column as usize - start, byte.error));
    }

    /// Adds a turn's errors to a stripe.
    pub fn damage(&self, turn: usize, stripe: &Shards) {
        let Some(rows) = &self.rows else {
            return self.each(turn, |shard, column, error| stripe.add(shard, column, &[error]));
        };
        rows.iter()
            .enumerate()
            .for_each(|(shard, row)| stripe.add(shard, 0, &row[turn % TURNS * self.step..][..SECTOR]));
    }
}
