//! Damages random stripes inside the promises, and checks that every byte comes back.
//!
//! `cargo run --release --example soak -- [STRIPES [SEED]]`, ten million stripes by default. It uses every core, and
//! its result does not depend on their number.

#[path = "../tests/common/mod.rs"]
mod common;

use common::agree::{Call, Subject};
use common::brute_force::Rules;
use common::model::Model;
use common::rng::Rng;
use common::{Shards, assert_same, faults, layouts, without};
use hierec::rayon::prelude::*;
use std::process::ExitCode;

const STRIPES_PER_CODE: u64 = 250;
const KINDS: [&str; 4] =
    ["determined erasures", "within the local bounds", "within the global bounds", "garbage sectors"];

#[derive(Default)]
struct Tally {
    stripes: [u64; 4],
    bytes: u64,
    ambiguous: usize,
    outvoted: usize,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        let stripes = std::array::from_fn(|kind| self.stripes[kind] + other.stripes[kind]);
        Self {
            stripes,
            bytes: self.bytes + other.bytes,
            ambiguous: self.ambiguous + other.ambiguous,
            outvoted: self.outvoted + other.outvoted,
        }
    }
}

fn subject(rng: &mut Rng) -> Subject {
    let groups = match rng.below(200) {
        0 => layouts::random(20, 24, 6, rng),
        1..50 => rng.sample(layouts::usual(), 1).remove(0),
        50..60 => rng.sample(layouts::degenerate(), 1).remove(0),
        _ => layouts::random(4, 10, 5, rng),
    };
    let model = Model::random(&groups, rng);
    let call = Call::random(&model, rng);
    Subject::new(model, call)
}

/// A new sound stripe. The library encodes whole stripes, and the model checks one of their columns.
fn stripe(subject: &Subject, len: usize, rng: &mut Rng) -> Shards {
    if subject.call != Call::Whole {
        return subject.stripe(len, rng);
    }
    let mut shards: Shards = (0..subject.code.shard_count()).map(|_| rng.bytes(len)).collect();
    subject.code.encode(&mut shards).unwrap();
    let syndrome = subject.checks.syndrome(&common::column(&shards, rng.below(len)), &[]);
    assert!(common::field::is_zero(&syndrome), "wrong parity: {:?}", subject.model);
    shards
}

/// Panics on a wrong byte that the columns' own answers do not explain, and on a refusal that no ambiguous column does.
fn one_stripe(subject: &Subject, tally: &mut Tally, rng: &mut Rng) {
    let checks = &subject.checks;
    let kind = match subject.call {
        Call::Whole => rng.below(4),
        Call::Local(_) => rng.pick(&[1, 3]),
        Call::Summarized(_) => 2,
    };
    // Garbage is independent only if a sector has many more bytes than there are bad shards.
    let shortest = if kind == 3 { checks.rows + 16 } else { 1 };
    let len = shortest + rng.below(48) + if rng.one_in(200) { 512 * rng.between(1, 9) } else { 0 };
    let sound = stripe(subject, len, rng);
    tally.stripes[kind] += 1;
    tally.bytes += (len * sound.len()) as u64;

    let mut shards = sound.clone();
    let states = match kind {
        0 => {
            let lost = faults::determined_losses(checks, rng);
            let mut rebuilt = without(&sound, &lost);
            let states = faults::lose(&mut shards, &lost);
            subject.code.reconstruct(&mut rebuilt, &states).unwrap();
            assert_same(&rebuilt, &sound, (&subject.model, lost));
            states
        }
        1 | 2 => {
            let columns = (rng.below(len)..len).step_by(rng.pick(&[1, 5, 17]));
            faults::within_bounds(checks, kind == 2, &mut shards, columns, rng)
        }
        _ => {
            let (lost, bad) = faults::findable_garbage(checks, rng);
            faults::trash(&mut shards, &bad, 0..len, rng);
            faults::lose(&mut shards, &lost)
        }
    };
    let rules = Rules { sector: 512, ..Rules::DEFAULT };
    if kind == 3 && subject.is_outvoted(&sound, &shards, &states, rules) {
        println!("garbage passed for other damage in {}", layouts::name(&subject.model.groups));
        tally.outvoted += 1;
        return;
    }
    let refused = subject.restores(&sound, &shards, &states, rules);
    assert!(refused == 0 || kind >= 2, "{}: {:?}", KINDS[kind], subject.model);
    tally.ambiguous += refused;
}

fn main() -> ExitCode {
    let arguments: Result<Vec<u64>, _> = std::env::args().skip(1).map(|word| word.parse()).collect();
    let (stripes, seed) = match arguments.as_deref() {
        Ok([]) => (10_000_000, 1),
        Ok(&[stripes]) => (stripes, 1),
        Ok(&[stripes, seed]) => (stripes, seed),
        _ => {
            eprintln!("usage: soak [STRIPES [SEED]], both whole numbers");
            return ExitCode::from(2);
        }
    };
    let (codes, first_seed) = (stripes.div_ceil(STRIPES_PER_CODE), Rng::new(seed).word());
    let one_code = |index: u64| {
        let (rng, mut tally) = (&mut Rng::new(Rng::new(first_seed ^ index).word()), Tally::default());
        let (subject, count) = (subject(rng), STRIPES_PER_CODE.min(stripes - index * STRIPES_PER_CODE));
        (0..count).for_each(|_| one_stripe(&subject, &mut tally, rng));
        tally
    };
    let tally = (0..codes).into_par_iter().map(one_code).reduce(Tally::default, Tally::plus);
    let gigabytes = tally.bytes as f64 / 1e9;
    println!("seed {seed}: {stripes} stripes on {codes} codes, {gigabytes:.2} GB");
    for (kind, count) in KINDS.iter().zip(tally.stripes) {
        println!("{count:>10} {kind}");
    }
    println!("{:>10} sectors refused and left untouched, each for an ambiguous column", tally.ambiguous);
    println!(
        "{:>10} stripes came back wrong, their garbage being also damage within the column bounds",
        tally.outvoted
    );
    println!("no other byte was wrong");
    ExitCode::SUCCESS
}
