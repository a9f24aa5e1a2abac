//! ISA-L's two matrices, and its RAID calls.

use hierec_peers::isal_rebuild::Rebuilder;
use hierec_peers::native::isal::{self, Entry, Tables};
use hierec_peers::native::memory::{self, Arena};

use crate::{LEN, Library, Shards};

/// A generator, given k and r.
pub struct Isal(fn(usize, usize) -> Vec<u8>);

pub const CAUCHY: Isal = Isal(isal::cauchy);
pub const VANDERMONDE: Isal = Isal(isal::vandermonde);

/// Runs `work` on aligned copies of the shards, and copies them back.
fn in_arena(shards: &mut Shards, work: impl FnOnce(&memory::Shards)) {
    let arena = Arena::new(shards.len() * LEN);
    let stripe = arena.shards(0, LEN, shards.len(), LEN);
    shards.iter().enumerate().for_each(|(index, shard)| stripe.write(index, shard));
    work(&stripe);
    *shards = stripe.read_all();
}

impl Library for Isal {
    fn encode(&self, k: usize, shards: &mut Shards) {
        let tables = Tables::new(Entry::matching(), &self.0(k, shards.len() - k)[k * k..], k);
        in_arena(shards, |stripe| tables.encode(stripe));
    }

    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]) {
        let rebuilder = Rebuilder::new(self.0(k, shards.len() - k), k, lost);
        in_arena(shards, |stripe| rebuilder.tables().encode(&stripe.select(rebuilder.order())));
    }
}

/// `xor_gen` and `pq_gen`. ISA-L rebuilds their stripes with its Vandermonde matrix.
pub struct Raid;

impl Library for Raid {
    fn encode(&self, k: usize, shards: &mut Shards) {
        let generate = if shards.len() == k + 1 { isal::xor_gen } else { isal::pq_gen };
        in_arena(shards, generate);
    }

    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]) {
        VANDERMONDE.rebuild(k, shards, lost);
    }
}
