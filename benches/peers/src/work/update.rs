//! Bringing parity up to date, and checking it.

use std::cell::Cell;
use std::slice::from_ref;

use super::{HIEREC, ISAL, Outcome, snapshot};
use crate::bench::Bench;
use crate::generator::Generator;
use crate::layout::{KIB, Layout, len_name};
use crate::native::hierec::Code;
use crate::native::program::{Program, Slot};
use crate::race::{Side, Track, Work};

/// ISA-L's side, with the program that `steps` writes at every block size worth trying.
fn blocked<'a>(
    mut side: Side<'a>,
    len: usize,
    steps: impl Fn(&mut Program),
    run: impl Fn(&mut Program) + Copy + 'a,
) -> Side<'a> {
    for block in [KIB, 2 * KIB, 4 * KIB, 16 * KIB].into_iter().filter(|&block| block < len).chain([len]) {
        let mut program = Program::new(block);
        steps(&mut program);
        side.add(len_name(block), move |_| run(&mut program));
    }
    side
}

/// Changes one data shard of a single group, hot. Counts that shard's bytes.
pub fn update(bench: &Bench, layout: &Layout, len: usize) -> Outcome {
    // Not shard 0, whose coefficients are all 1.
    const SHARD: usize = 3;
    let (width, parity, code) = (layout.shard_count(), layout.parity(), Code::new(layout));
    let (old, new) = (width, width + 1);
    let buffers = bench.stripe(width + 2, len);
    let stripe = buffers.select(&Vec::from_iter(0..width));
    let check = |work: &mut Work| {
        stripe.write(SHARD, &buffers.read(old));
        code.encode(&stripe);
        work(0);
        let updated = snapshot(from_ref(&stripe), &parity);
        stripe.write(SHARD, &buffers.read(new));
        code.encode(&stripe);
        updated == snapshot(from_ref(&stripe), &parity)
    };
    let generator = Generator::new(layout);
    let column: Vec<u8> = (0..parity.len()).map(|p| generator.own(0, p)[SHARD]).collect();
    let steps = |program: &mut Program| {
        program.xor(Slot::Shard(old), Slot::Shard(new), Slot::Scratch(0));
        program.update(&column, Slot::Scratch(0), &Vec::from_iter(parity.iter().copied().map(Slot::Shard)));
    };
    let sides = vec![
        Side::only(HIEREC, &check, |_| code.update(SHARD, &buffers)),
        blocked(Side::new(ISAL, &check), len, steps, |program| _ = program.run(&buffers)),
    ];
    Outcome { bytes: Some(len), timings: Track::hot(bench.effort, 1).race(sides) }
}

/// Verifies a clean stripe, hot.
pub fn verify(bench: &Bench, layout: &Layout, len: usize) -> Outcome {
    let (stripe, code) = (bench.stripe(layout.shard_count(), len), Code::new(layout));
    code.encode(&stripe);
    let clean = Cell::new(false);
    let check = |work: &mut Work| {
        let mut flip_and_verify = |shard| {
            let mut bytes = stripe.read(shard);
            bytes[len - 1] ^= 1;
            stripe.write(shard, &bytes);
            work(0);
            clean.get()
        };
        (0..stripe.count()).all(|shard| [flip_and_verify(shard), flip_and_verify(shard)] == [false, true])
    };
    let (data, parity) = (Vec::from_iter(layout.data().into_iter().map(Slot::Shard)), layout.parity());
    let steps = |program: &mut Program| {
        program.encode(&Generator::new(layout).dense(), &data, &Vec::from_iter((0..parity.len()).map(Slot::Scratch)));
        parity.iter().enumerate().for_each(|(i, &shard)| program.compare(Slot::Scratch(i), Slot::Shard(shard)));
    };
    let sides = vec![
        Side::only(HIEREC, &check, |_| clean.set(code.verify(&stripe))),
        blocked(Side::new(ISAL, &check), len, steps, |program| clean.set(program.run(&stripe))),
    ];
    Outcome { bytes: Some(data.len() * len), timings: Track::hot(bench.effort, 1).race(sides) }
}
