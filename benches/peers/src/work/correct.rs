//! Correcting errors at unknown places, beside libfec.

use std::cell::RefCell;

use super::{HIEREC, Outcome};
use crate::bench::Bench;
use crate::layout::{KIB, Layout};
use crate::native::fec::Codec;
use crate::native::hierec::Code;
use crate::race::{Side, Track, Work};
use crate::random::Random;

const K: usize = 10;
const WIDTH: usize = 14;
const SECTOR: usize = 4 * KIB;

/// What is wrong with a sector.
#[derive(Clone, Copy)]
pub enum Damage {
    /// One shard holds garbage.
    Garbage,
    /// Every column has two wrong bytes, at places of its own.
    Scattered,
}

impl Damage {
    /// The errors of each shard. Garbage goes to shard `turn`.
    fn errors(self, turn: usize) -> Vec<Vec<u8>> {
        let (mut errors, mut random) = (vec![vec![0; SECTOR]; WIDTH], Random::new(turn as u64));
        match self {
            Self::Garbage => random.fill(&mut errors[turn]),
            Self::Scattered => (0..SECTOR).for_each(|column| {
                random.distinct(2, WIDTH).into_iter().for_each(|shard| errors[shard][column] = random.nonzero());
            }),
        }
        errors
    }
}

fn sum(a: &[u8], b: &[u8]) -> Vec<u8> {
    a.iter().zip(b).map(|(a, b)| a ^ b).collect()
}

/// Column after column, as libfec wants its words.
fn transpose(shards: &[Vec<u8>]) -> Vec<u8> {
    (0..SECTOR).flat_map(|column| shards.iter().map(move |shard| shard[column])).collect()
}

/// Corrects one sector of 10+4, with other damage in each call. Both sides pay for copying the damage in.
pub fn correct(bench: &Bench, damage: Damage) -> Outcome {
    let errors: Vec<Vec<Vec<u8>>> = (0..WIDTH).map(|turn| damage.errors(turn)).collect();

    let (stripe, code) = (bench.stripe(WIDTH, SECTOR), Code::new(&Layout::named("10+4")));
    code.encode(&stripe);
    let (clean, mut workspace) = (stripe.read_all(), code.workspace());
    let damaged_shards = |errors: &Vec<Vec<u8>>| {
        let hit = (0..WIDTH).filter(|&shard| errors[shard].iter().any(|&error| error != 0));
        hit.map(|shard| (shard, sum(&clean[shard], &errors[shard]))).collect()
    };
    let damaged: Vec<Vec<(usize, Vec<u8>)>> = errors.iter().map(damaged_shards).collect();

    let (codec, mut clean_words) = (Codec::new(K as u8, (WIDTH - K) as u8), transpose(&clean));
    codec.encode(&mut clean_words);
    let damaged_words: Vec<Vec<u8>> = errors.iter().map(|errors| sum(&clean_words, &transpose(errors))).collect();
    let words = RefCell::new(clean_words.clone());

    let mends_all = |work: &mut Work, is_clean: &dyn Fn() -> bool| {
        (0..WIDTH).all(|turn| {
            work(turn);
            is_clean()
        })
    };
    let check_ours = |work: &mut Work| mends_all(work, &|| stripe.read_all() == clean);
    let check_theirs = |work: &mut Work| mends_all(work, &|| *words.borrow() == clean_words);
    let sides = vec![
        Side::only(HIEREC, &check_ours, |turn| {
            damaged[turn].iter().for_each(|(shard, bytes)| stripe.write(*shard, bytes));
            code.correct(&stripe, None, &mut workspace);
        }),
        Side::only("libfec", &check_theirs, |turn| {
            words.borrow_mut().copy_from_slice(&damaged_words[turn]);
            codec.decode(&mut words.borrow_mut());
        }),
    ];
    Outcome { bytes: Some(K * SECTOR), timings: Track::hot(bench.effort, WIDTH).race(sides) }
}
