//! Set-up that several topics share.

use crate::common::model::{Model, group};
use crate::common::rng::Rng;
use crate::common::{FILL, Shards, cases};
use hierec::{Code, CorrectOptions, Error, Group, Report, State};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Lengths around the vector widths and the library's blocks.
pub const LENGTHS: [usize; 14] = [0, 1, 15, 16, 31, 32, 33, 63, 64, 65, 255, 257, 1000, 4099];

/// A default code, and a sound stripe from the model.
pub fn encoded(groups: &[Group], len: usize) -> (Code, Shards) {
    (Code::new(groups).unwrap(), Model::new(groups).stripe(len, &mut Rng::new(len as u64)))
}

/// Corrects a whole stripe.
pub fn correct(
    code: &Code,
    shards: &mut [Vec<u8>],
    states: Option<&[State]>,
    options: CorrectOptions,
) -> (Result<(), Error>, Report) {
    let mut report = Report::new();
    (code.correct(shards, states, options, Some(&mut report)), report)
}

/// The shards in which a report counts corrected bytes.
pub fn blamed(report: &Report) -> Vec<usize> {
    (0..report.shard_bytes().len()).filter(|&i| report.shard_bytes()[i] > 0).collect()
}

pub fn pool(threads: usize) -> hierec::rayon::ThreadPool {
    hierec::rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// A seeded property test over unequal layouts of at most `(groups, k, r)`, with default or
/// generalized points. A failing layout is shrunk.
pub fn for_codes(count: usize, most: (usize, usize, usize), test: impl Fn(Model, &mut Rng)) {
    let one = (1..=most.1, 1..=most.2, 0..most.2).prop_map(|(k, r, d)| group(k, r, d % r));
    let inputs = (prop::collection::vec(one, 1..=most.0), any::<u64>().no_shrink());
    let config = Config { cases: cases(count) as u32, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&inputs, |(groups, seed)| {
        let rng = &mut Rng::new(seed);
        test(Model::random(&groups, rng), rng);
        Ok(())
    });
    outcome.unwrap();
}

/// Shards at chosen distances past 64-byte boundaries, with [`FILL`] around each.
pub struct Placed {
    blocks: Vec<(Vec<u8>, std::ops::Range<usize>)>,
}

impl Placed {
    pub fn new(shards: &[Vec<u8>], mut offset: impl FnMut(usize) -> usize) -> Self {
        let place = |(i, shard): (usize, &Vec<u8>)| {
            let mut block = vec![FILL; shard.len() + 256];
            let start = 128 - block.as_ptr().addr() % 64 + offset(i) % 64;
            block[start..start + shard.len()].copy_from_slice(shard);
            (block, start..start + shard.len())
        };
        Self { blocks: shards.iter().enumerate().map(place).collect() }
    }

    /// The shards. Asserts that nothing around them has changed.
    pub fn slices(&mut self) -> Vec<&mut [u8]> {
        for (block, shard) in &self.blocks {
            let mut around = block[..shard.start].iter().chain(&block[shard.end..]);
            assert!(around.all(|&byte| byte == FILL), "a byte outside a shard was written");
        }
        self.blocks.iter_mut().map(|(block, shard)| &mut block[shard.clone()]).collect()
    }
}
