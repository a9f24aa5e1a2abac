//! Random codes, with random damage and damage along their lightest codewords.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::Errors;
use crate::common::model::{FORMATS, Model};
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, codewords, column, faults, field, layouts};
use crate::tally::{Damage, Tally, Trial};
use hierec::rayon::prelude::*;
use hierec::{Format, Group, State};

const STRIPES_PER_CODE: u64 = 500;

/// Mostly 2 to 16 equal groups, where equal matrices give light codewords.
fn layout(rng: &mut Rng) -> Vec<Group> {
    match rng.below(200) {
        0 => layouts::random(20, 24, 6, rng),
        1..20 => rng.sample(layouts::usual(), 1).remove(0),
        20..30 => rng.sample(layouts::degenerate(), 1).remove(0),
        30..80 => layouts::random(4, 10, 5, rng),
        _ => {
            let (k, r, delta) =
                rng.pick(&[(6, 2, 1), (6, 2, 1), (4, 2, 1), (2, 2, 1), (6, 3, 1), (8, 3, 1), (5, 3, 2), (6, 4, 2)]);
            layouts::equal(rng.between(2, 16), k, r, delta)
        }
    }
}

/// A sound stripe. The library encodes whole stripes, and the model checks one of their columns.
fn stripe(subject: &Subject, len: usize, rng: &mut Rng) -> Shards {
    if subject.call != Call::Whole {
        return subject.stripe(len, rng);
    }
    let mut shards: Shards = (0..subject.code.shard_count()).map(|_| rng.bytes(len)).collect();
    subject.code.encode(&mut shards).unwrap();
    let syndrome = subject.checks.syndrome(&column(&shards, rng.below(len)), &[]);
    assert!(field::is_zero(&syndrome), "wrong parity: {:?}", subject.model);
    shards
}

/// Damages `shards`, and returns their states.
fn inflict(damage: Damage, subject: &Subject, words: &[Errors], shards: &mut Shards, rng: &mut Rng) -> Vec<State> {
    let (checks, len) = (&subject.checks, shards[0].len());
    let word = &words[rng.below(words.len())];
    let (lost, bad) = match damage {
        Damage::Erasures => (faults::determined_losses(checks, rng), vec![]),
        Damage::Local | Damage::Global => {
            let count = if rng.one_in(200) { len } else { rng.pick(&[1, 4, 16, 40]) };
            let columns = (rng.below(len) / count..len).step_by(len.div_ceil(count));
            return faults::within_bounds(checks, damage == Damage::Global, shards, columns, rng);
        }
        Damage::CodewordWithinBounds => {
            let (lost, errors) = codewords::part_within_bounds(checks, word, rng);
            codewords::add_multiples(shards, &errors, 0..rng.pick(&[1, 2, 17, 20, len, len]).min(len), rng);
            (lost, vec![])
        }
        Damage::GarbageOnCodeword => codewords::findable_garbage(checks, word, rng),
        Damage::Garbage | Damage::Enumerated => faults::findable_garbage(checks, rng),
    };
    faults::trash(shards, &bad, 0..len, rng);
    faults::lose(shards, &lost)
}

fn one_code(stripes: u64, rng: &mut Rng) -> Tally {
    use Damage::*;
    let groups = layout(rng);
    let format: Option<Format> = (!rng.one_in(5)).then(|| rng.pick(&FORMATS));
    let model = format.map_or_else(|| Model::generalized(&groups, rng), |format| Model::in_format(&groups, format));
    let call = if rng.one_in(2) { Call::Whole } else { Call::random(&model, rng) };
    let subject = Subject::new(model, call);
    let kinds: &[Damage] = match call {
        Call::Whole => &[Erasures, Local, Global, Garbage, CodewordWithinBounds, GarbageOnCodeword],
        Call::Local(_) => &[Local, Garbage, CodewordWithinBounds, GarbageOnCodeword],
        Call::Summarized(_) => &[Global, CodewordWithinBounds],
    };
    let words = codewords::lightest(&subject.checks, 32, rng);
    // Pairs of a sector size and a stripe. The code is linear, so fresh data for each trial would test nothing more.
    // A short last sector still has many columns for the rank method.
    let ragged = 512 * rng.below(3) + subject.checks.rows + 32 + rng.below(48);
    let sound = [(512, 512), (512, ragged), (4096, 4096)].map(|(sector, len)| (sector, stripe(&subject, len, rng)));
    let (mut tally, mut received) = (Tally::default(), Shards::new());
    for _ in 0..stripes {
        let ((sector, sound), damage) = (&sound[rng.pick(&[0, 0, 0, 0, 1, 2])], rng.pick(kinds));
        received.clone_from(sound);
        let states = inflict(damage, &subject, &words, &mut received, rng);
        tally.judge(&subject, Trial { damage, format, sound, received: &received, states: &states, sector: *sector });
        if damage == Erasures {
            subject.code.reconstruct(&mut received, &states).unwrap();
            assert_same(&received, sound, (&subject.model, states));
        }
    }
    tally
}

pub fn soak(stripes: u64, seed: u64) -> Tally {
    let (codes, first_seed) = (stripes.div_ceil(STRIPES_PER_CODE), Rng::new(seed).word());
    println!("{stripes} stripes on {codes} random codes");
    let code = |index: u64| {
        let count = STRIPES_PER_CODE.min(stripes - index * STRIPES_PER_CODE);
        one_code(count, &mut Rng::new(Rng::new(first_seed ^ index).word()))
    };
    (0..codes).into_par_iter().map(code).reduce(Tally::default, Tally::plus)
}
