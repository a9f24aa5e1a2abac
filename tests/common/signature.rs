//! Signatures by long division, a byte at a time, and the damage on which they are tried.

use hierec::{Code, Role};

use super::field::mul;
use super::rng::Rng;
use super::{Shards, faults};

pub type Signature = [u8; 256];

/// The remainder of `bytes` modulo X^256 + X^192 + X^128 + 0xd3.
pub fn remainder(bytes: &[u8]) -> Signature {
    let mut dividend = [&[0; 256], bytes].concat();
    for at in 0..bytes.len() {
        let digit = dividend[at];
        dividend[at + 64] ^= digit;
        dividend[at + 128] ^= digit;
        dividend[at + 256] ^= mul(0xd3, digit);
    }
    dividend[bytes.len()..].try_into().unwrap()
}

/// The library's signature of each shard.
pub fn sign_all(shards: &[Vec<u8>]) -> Vec<Signature> {
    let mut signatures = vec![[0; 256]; shards.len()];
    signatures.iter_mut().zip(shards).for_each(|(signature, shard)| hierec::sign(signature, shard).unwrap());
    signatures
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    /// A run of 512 random bytes in each bad shard, at a place of its own.
    Garbage,
    /// One bit in each, at a place of its own.
    Bits,
    /// One bit in each, all in the same column.
    BitsInOneColumn,
    /// The same 512 bytes of each are zeros.
    Zeroed,
    /// Each has missed a write of the whole stripe.
    Stale,
    /// Each has missed a write to one data shard, so their errors are multiples of each other.
    StaleAfterUpdate,
}

impl Damage {
    pub const ALL: [Self; 6] =
        [Self::Garbage, Self::Bits, Self::BitsInOneColumn, Self::Zeroed, Self::Stale, Self::StaleAfterUpdate];

    /// Damages up to `count` random shards of a sound stripe, and lists them in ascending order.
    pub fn inflict(self, code: &Code, shards: &mut Shards, count: usize, rng: &mut Rng) -> Vec<u32> {
        let (len, sound) = (shards[0].len(), shards.clone());
        let (mut bad, shared) = (rng.sample(0..shards.len(), count), rng.below(len - 511));
        let mut old = sound.clone();
        if matches!(self, Self::Stale | Self::StaleAfterUpdate) {
            let data = (0..old.len()).filter(|&shard| code.shard_info(shard).unwrap().role == Role::Data);
            let written = rng.sample(data, if self == Self::Stale { usize::MAX } else { 1 });
            written.into_iter().for_each(|shard| rng.fill(&mut old[shard]));
            code.encode(&mut old).unwrap();
            bad = rng.sample((0..old.len()).filter(|&shard| old[shard] != sound[shard]), count);
        }
        for shard in bad {
            let own = rng.below(len - 511);
            match self {
                Self::Garbage => faults::trash(shards, &[shard], own..own + 512, rng),
                Self::Bits => shards[shard][rng.below(len)] ^= 1 << rng.below(8),
                Self::BitsInOneColumn => shards[shard][shared] ^= 1 << rng.below(8),
                Self::Zeroed => shards[shard][shared..shared + 512].fill(0),
                Self::Stale | Self::StaleAfterUpdate => shards[shard].clone_from(&old[shard]),
            }
        }
        (0..shards.len()).filter(|&shard| shards[shard] != sound[shard]).map(|shard| shard as u32).collect()
    }
}
