//! Measures how often damage just past the bounds is taken for another codeword.
//!
//! `cargo run --release -p hierec-tools --bin miscorrection`

#[path = "../../../tests/common/mod.rs"]
mod common;

use common::agree::{Call, Subject};
use common::brute_force::Rules;
use common::layouts::{equal, name};
use common::model::Model;
use common::rng::Rng;
use common::{Shards, faults, states, subsets};
use hierec::{CorrectOptions, Error, Format, Report, State};

const COLUMNS: usize = 1_000_000;
const SECTORS: usize = 10_000;
const SECTOR: usize = 4096;

/// How the trials of one row ended. The rest were refused.
#[derive(Default)]
struct Tally {
    right: usize,
    wrong: usize,
}

/// So many shards of each group, chosen at random.
fn places(subject: &Subject, counts: &[usize], rng: &mut Rng) -> Vec<usize> {
    let groups = subject.checks.groups.iter().zip(counts);
    groups.flat_map(|(group, &count)| rng.sample(group.shards.clone(), count)).collect()
}

fn measure(
    subject: &Subject,
    (len, trials): (usize, usize),
    cap: Option<usize>,
    damage: impl Fn(&mut Shards, &mut Rng),
) -> Tally {
    let (rng, mut tally, mut report) = (&mut Rng::new(1), Tally::default(), Report::new());
    let sound = subject.stripe(len, rng);
    let (mut shards, present) = (sound.clone(), states(sound.len(), &[], &[]));
    for _ in 0..trials {
        shards.clone_from(&sound);
        damage(&mut shards, rng);
        match subject.correct(&mut shards, &present, Rules { cap, ..Rules::DEFAULT }.options(), &mut report) {
            Ok(()) if shards == sound => tally.right += 1,
            Ok(()) => tally.wrong += 1,
            Err(error) => assert_eq!(error, Error::Uncorrectable),
        }
    }
    tally
}

fn kind(call: Call) -> &'static str {
    if matches!(call, Call::Local(_)) { "local" } else { "global" }
}

/// Prints a row. `errors` pass the bounds of a column, and `garbage` those of a sector.
fn row(groups: &[hierec::Group], call: Call, cap: Option<usize>, errors: &[usize], garbage: &[usize]) {
    let subject = Subject::new(Model::in_format(groups, Format::V2), call);
    let column = measure(&subject, (1, COLUMNS), cap, |shards, rng| {
        faults::spoil(shards, &places(&subject, errors, rng), usize::MAX, 0, rng);
    });
    let [same, more] = [errors, garbage].map(|counts| {
        measure(&subject, (SECTOR, SECTORS), cap, |shards, rng| {
            faults::trash(shards, &places(&subject, counts, rng), 0..SECTOR, rng);
        })
    });
    let sum = |counts: &[usize]| counts.iter().map(usize::to_string).collect::<Vec<_>>().join("+");
    let cap = cap.map_or(String::new(), |cap| format!(", cap {cap}"));
    let share = 100.0 * column.wrong as f64 / COLUMNS as f64;
    print!("| {} | {}{cap} | {} | {share:.4}% ", name(groups), kind(call), sum(errors));
    println!("| {} / {} | {} | {} / {} |", same.right, same.wrong, sum(garbage), more.right, more.wrong);
}

/// Prints how each way to swap two shards ends. Both get the same error, so all columns fail alike.
fn swaps(groups: &[hierec::Group], call: Call) {
    let (subject, mut tally) = (Subject::new(Model::in_format(groups, Format::V2), call), Tally::default());
    let pairs = subsets(&Vec::from_iter(0..subject.checks.columns.len()), 2);
    for pair in &pairs {
        let one = measure(&subject, (SECTOR, 1), None, |shards, _| shards.swap(pair[0], pair[1]));
        tally = Tally { right: tally.right + one.right, wrong: tally.wrong + one.wrong };
    }
    println!("| {} | {} | {} | {} / {} |", name(groups), kind(call), pairs.len(), tally.right, tally.wrong);
}

/// Prints how a write to one data shard ends when `stale` parity shards miss it, for each such shard and set of them.
/// Over zeros, that is a small file whose parity reads back as zeros.
fn stale_parity(fault: &str, (data, parity): (usize, usize), over_zeros: bool, stale: usize) {
    let (subject, rng) = (Subject::in_format(&equal(1, data, parity, 0), Format::V2), &mut Rng::new(1));
    let old = if over_zeros { vec![vec![0; SECTOR]; data + parity] } else { subject.stripe(SECTOR, rng) };
    let present = states(data + parity, &[], &[]);
    let trusted = [vec![State::Trusted; data], vec![State::Present; parity]].concat();
    let guards = [(&present, 0), (&present, 1), (&present, 2), (&trusted, 0)];
    let (mut trials, mut destroyed) = (0, [0; 4]);
    for (shard, missed) in
        (0..data).flat_map(|i| subsets(&subject.model.parity(), stale).into_iter().map(move |s| (i, s)))
    {
        let mut received = old.clone();
        rng.fill(&mut received[shard][..if over_zeros { 300 } else { SECTOR }]);
        subject.code.encode(&mut received).unwrap();
        missed.iter().for_each(|&i| received[i].clone_from(&old[i]));
        trials += 1;
        for ((states, spare), destroyed) in guards.iter().zip(&mut destroyed) {
            let mut shards = received.clone();
            let status = subject.correct(
                &mut shards,
                states,
                CorrectOptions::new().min_spare_checks(*spare),
                &mut Report::new(),
            );
            assert!(status.is_ok() || shards == received);
            *destroyed += usize::from(shards[..data] != received[..data]);
        }
    }
    println!("| {fault} | {data}+{parity} | {trials} | {} |", destroyed.map(|count| count.to_string()).join(" | "));
}

fn main() {
    println!("Trials in which good data is destroyed\n");
    println!(
        "| Fault | Layout | Trials | Default | 1 spare check | 2 spare checks | Data trusted |\n|---|---|---|---|---|---|---|"
    );
    stale_parity("A small file, and 3 parity shards of zeros", (6, 3), true, 3);
    stale_parity("A small file, and 3 parity shards of zeros", (10, 4), true, 3);
    stale_parity("A write that reached 2 of its 5 shards", (10, 4), false, 3);

    println!("\nTwo shards swapped\n\n| Layout | Call | Pairs | Right / wrong |\n|---|---|---|---|");
    swaps(&equal(1, 4, 2, 0), Call::Whole);
    swaps(&equal(1, 6, 3, 0), Call::Whole);
    swaps(&equal(2, 6, 2, 1), Call::Whole);
    swaps(&equal(2, 6, 3, 1), Call::Local(0));
    swaps(&equal(2, 6, 3, 1), Call::Whole);

    println!("\n{COLUMNS} columns and {SECTORS} sectors of {SECTOR} bytes for each figure\n");
    println!(
        "| Layout | Call | Bad shards | Column: wrong | Sector: right / wrong | More bad shards | Sector: right / wrong |"
    );
    println!("|---|---|---|---|---|---|---|");
    row(&equal(1, 4, 2, 0), Call::Whole, None, &[2], &[3]);
    row(&equal(1, 10, 4, 0), Call::Whole, None, &[3], &[4]);
    row(&equal(1, 10, 4, 0), Call::Whole, Some(1), &[3], &[4]);
    row(&equal(2, 6, 2, 1), Call::Local(0), None, &[1], &[2]);
    row(&equal(2, 6, 2, 1), Call::Whole, None, &[2], &[3]);
    row(&equal(2, 6, 2, 1), Call::Whole, None, &[1, 1], &[2, 2]);
    row(&equal(2, 6, 3, 1), Call::Local(0), None, &[2], &[3]);
    row(&equal(2, 6, 3, 1), Call::Whole, None, &[3], &[4]);
    row(&equal(2, 6, 3, 1), Call::Whole, None, &[2, 2], &[3, 3]);
    row(&equal(4, 8, 3, 1), Call::Local(0), None, &[2], &[3]);
    row(&equal(4, 8, 3, 1), Call::Whole, None, &[4], &[6]);
    row(&equal(4, 8, 3, 1), Call::Whole, None, &[2, 2], &[4, 4]);

    println!("\nWithin the global bounds: columns refused as ambiguous\n");
    for (groups, errors) in [(equal(2, 6, 3, 1), &[2, 1][..]), (equal(4, 8, 3, 1), &[3, 1, 1, 1])] {
        let subject = Subject::in_format(&groups, Format::V2);
        let tally = measure(&subject, (1, COLUMNS), None, |shards, rng| {
            faults::spoil(shards, &places(&subject, errors, rng), usize::MAX, 0, rng);
        });
        assert_eq!(tally.wrong, 0);
        println!("{}, errors {errors:?}: {} of {COLUMNS}", name(&groups), COLUMNS - tally.right);
    }
}
