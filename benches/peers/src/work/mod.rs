//! The kinds of work. Each sets up its sides on the same buffers, says how to check them, and races them.

pub mod calls;
pub mod correct;
pub mod curve;
pub mod encode;
pub mod growth;
mod limit;
pub mod noise;
pub mod rebuild;
pub mod sign;
pub mod update;

use crate::native::memory::Shards;
use crate::race::{Timing, Work};

/// The name of our side.
pub const HIEREC: &str = "hierec";
/// The name of ISA-L's side.
pub const ISAL: &str = "ISA-L";
/// The name of rusty_erasure's side.
pub const RUSTY: &str = "rusty_erasure";
/// The name of reed-solomon-simd's side.
pub const FFT: &str = "reed-solomon-simd";
/// The name of the side that only loads, XORs and stores.
pub const LIMIT: &str = "XOR limit";

/// The result of a race.
pub struct Outcome {
    /// The data bytes in one unit of work; `None` where there are none.
    pub bytes: Option<usize>,
    /// hierec, then the peer that the target is about, then any others.
    pub timings: Vec<Timing>,
}

impl Outcome {
    /// How many times as fast as the peer hierec is.
    pub fn ratio(&self) -> f64 {
        self.timings[0].speedup_over(&self.timings[1])
    }

    /// hierec's speed as a share of the limit's.
    pub fn share_of_limit(&self) -> Option<f64> {
        self.timings.iter().find(|timing| timing.name == LIMIT).map(|limit| self.timings[0].speedup_over(limit))
    }
}

/// Whether `work` writes `expected` to the shards `outputs`, stripe after stripe.
fn produces(work: &mut Work, stripes: &[Shards], outputs: &[usize], expected: &[Vec<u8>]) -> bool {
    let places = || stripes.iter().flat_map(|stripe| outputs.iter().map(move |&shard| (stripe, shard)));
    assert_eq!(places().count(), expected.len());
    places().for_each(|(stripe, shard)| stripe.wipe(shard));
    work(0);
    places().zip(expected).all(|((stripe, shard), bytes)| stripe.holds(shard, bytes))
}

/// Copies of the shards `outputs`, in the order that [`produces`] takes.
fn snapshot(stripes: &[Shards], outputs: &[usize]) -> Vec<Vec<u8>> {
    stripes.iter().flat_map(|stripe| outputs.iter().map(|&shard| stripe.read(shard))).collect()
}

/// The same stripes with their shards in another order.
fn reorder<'a>(stripes: &[Shards<'a>], order: &[usize]) -> Vec<Shards<'a>> {
    stripes.iter().map(|stripe| stripe.select(order)).collect()
}
