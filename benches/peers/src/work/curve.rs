//! The speed of correction against the byte error rate.

use std::time::Instant;

use crate::bench::Bench;
use crate::layout::Layout;
use crate::native::fec::Codec;
use crate::native::hierec::Code;
use crate::noise::{Noise, SECTOR, TURNS, Tape};
use crate::race::median;

const RATES: [f64; 11] = [1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1];
/// libfec takes milliseconds for a sector, and as long for any of them.
const LIBFEC_TURNS: usize = 4;

/// One error rate.
pub struct Point {
    /// The share of the bytes that is wrong.
    pub rate: f64,
    /// Bytes of data a second, over all sectors.
    pub speed: f64,
    /// The seconds that the slowest sector takes.
    pub slowest: f64,
}

/// One way to decode, from the lowest rate to the bounds.
pub struct Curve {
    /// The decoder and the layout.
    pub name: &'static str,
    /// In ascending order.
    pub points: Vec<Point>,
}

/// Damages and mends one turn's sector, checks it, and returns the seconds of the mending.
type Trial<'a> = Box<dyn FnMut(&Tape, usize) -> f64 + 'a>;

fn timed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn hierec<'a>(bench: &'a Bench, layout: &Layout) -> Trial<'a> {
    let (stripe, code) = (bench.stripe(layout.shard_count(), SECTOR), Code::new(layout));
    let (mut workspace, mut clean) = (code.workspace(), vec![]);
    Box::new(move |tape, turn| {
        // The curves share their memory.
        if turn == 0 {
            code.encode(&stripe);
            clean = stripe.read_all();
        }
        tape.damage(turn, &stripe);
        let seconds = timed(|| code.correct(&stripe, None, &mut workspace));
        assert!(turn + 1 < TURNS || stripe.read_all() == clean, "wrong output from hierec");
        seconds
    })
}

fn libfec<'a>(data: usize, parity: usize) -> Trial<'a> {
    let (codec, width) = (Codec::new(data as u8, parity as u8), data + parity);
    let mut clean = crate::random::Random::new(1).bytes(width * SECTOR);
    codec.encode(&mut clean);
    Box::new(move |tape, turn| {
        let mut words = clean.clone();
        tape.each(turn, |shard, column, error| words[column * width + shard] ^= error);
        let seconds = timed(|| codec.decode(&mut words));
        assert!(words == clean, "wrong output from libfec");
        seconds
    })
}

/// Every sector is timed once in each round, and counts with its median.
pub fn measure(bench: &Bench) -> Vec<Curve> {
    let (plain, coupled) = (Layout::named("10+4"), Layout::named("2x6.3.1"));
    let tapes = |layout: &Layout, noise: &dyn Fn(f64) -> Noise, at_bounds: Vec<usize>| -> Vec<Tape> {
        let noises = RATES.into_iter().map(noise).chain([Noise::Columns(1.0, at_bounds)]);
        noises.map(|noise| Tape::new(layout, &noise, 0)).collect()
    };
    let in_pairs = |rate: f64| Noise::Columns(rate * coupled.shard_count() as f64 / 2.0, vec![2]);
    let mut sides = [
        ("Local, 10+4", &plain, tapes(&plain, &Noise::Bytes, vec![2]), TURNS, hierec(bench, &plain)),
        ("Local, 2×(6,3,1)", &coupled, tapes(&coupled, &Noise::Bytes, vec![1, 1]), TURNS, hierec(bench, &coupled)),
        ("Global, 2×(6,3,1)", &coupled, tapes(&coupled, &in_pairs, vec![2]), TURNS, hierec(bench, &coupled)),
        ("libfec, 10+4", &plain, tapes(&plain, &Noise::Bytes, vec![2]), LIBFEC_TURNS, libfec(10, 4)),
    ];
    let mut seconds = vec![vec![vec![vec![]; TURNS]; RATES.len() + 1]; sides.len()];
    for _ in 0..bench.effort.min_rounds {
        for ((_, _, tapes, turns, trial), seconds) in sides.iter_mut().zip(&mut seconds) {
            for (tape, seconds) in tapes.iter().zip(seconds) {
                (0..*turns).for_each(|turn| seconds[turn].push(trial(tape, turn)));
            }
        }
    }
    let curves = sides.iter().zip(seconds).map(|((name, layout, tapes, turns, _), seconds)| {
        let points = tapes.iter().zip(seconds).map(|(tape, seconds)| {
            let medians: Vec<f64> = seconds[..*turns].iter().map(|rounds| median(rounds)).collect();
            let speed = (layout.data().len() * SECTOR * turns) as f64 / medians.iter().sum::<f64>();
            Point { rate: tape.rate(), speed, slowest: medians.into_iter().fold(0.0, f64::max) }
        });
        Curve { name, points: points.collect() }
    });
    curves.collect()
}
