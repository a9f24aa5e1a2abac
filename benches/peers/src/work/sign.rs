//! Signing a shard, beside ISA-L's CRC-32C of it.

use std::cell::Cell;
use std::hint::black_box;

use super::{HIEREC, ISAL, LIMIT, Outcome};
use crate::bench::{Bench, Heat};
use crate::native::{hierec, isal, xor};
use crate::race::{Side, Work};

/// The remainder by long division, with ISA-L's arithmetic.
fn remainder(bytes: &[u8]) -> Vec<u8> {
    let mut dividend = [&[0; 256], bytes].concat();
    for at in 0..bytes.len() {
        let digit = dividend[at];
        dividend[at + 64] ^= digit;
        dividend[at + 128] ^= digit;
        dividend[at + 256] ^= isal::mul(0xd3, digit);
    }
    dividend.split_off(bytes.len())
}

/// CRC-32C, a bit at a time.
fn crc32c(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0x82f6_3b78);
    bytes.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

/// Races the two on shards of `len` bytes. The limit only loads and adds them.
pub fn race(bench: &Bench, len: usize, heat: Heat) -> Outcome {
    let (shards, _, track) = bench.course(heat, 1, len);
    let (bytes, signature, crc, sum) = (shards[0].read(0), Cell::new([0; 256]), Cell::new(0), Cell::new(0));
    let after = |work: &mut Work, holds: &dyn Fn() -> bool| {
        work(0);
        holds()
    };
    let signs = |work: &mut Work| after(work, &|| signature.get()[..] == remainder(&bytes));
    let checksums = |work: &mut Work| after(work, &|| crc.get() == crc32c(&bytes));
    let adds = |work: &mut Work| after(work, &|| sum.get() == bytes.iter().fold(0, |sum, byte| sum ^ byte));

    let mut limit = Side::new(LIMIT, &adds);
    for ahead in [0, 512, 1024, 4096] {
        let (shards, sum) = (&shards, &sum);
        limit.add(format!("prefetch {ahead}"), move |unit| sum.set(black_box(xor::sum(&shards[unit], ahead))));
    }
    let sides = vec![
        Side::only(HIEREC, &signs, |unit| signature.set(hierec::sign(&shards[unit]))),
        Side::only(ISAL, &checksums, |unit| crc.set(isal::crc32_iscsi(&shards[unit]))),
        limit,
    ];
    Outcome { bytes: Some(len), timings: track.race(sides) }
}
