//! Measures time and memory of the largest legal layouts, and checks each result.
//!
//! `cargo run --release -p hierec-tools --bin limits -- [LAYOUT...]`, with layouts named as in the first column.

#![deny(unsafe_code)]

#[path = "../../../tests/common/mod.rs"]
mod common;
#[allow(unsafe_code)]
#[path = "../../../tests/common/counting.rs"]
mod counting;

use common::layouts::{equal, largest, name};
use common::model::Model;
use common::rng::Rng;
use common::{Shards, assert_same, codewords, faults};
use hierec::{Code, CorrectOptions, Error, Format, Group, Plan};
use std::process::ExitCode;
use std::time::Instant;

const LEN: usize = 4096;

/// The median time of five runs, or that of one if it takes half a second, and the most heap in any. Each run gets its
/// own copy of `shards`.
fn measure(shards: &Shards, expected: &Shards, work: impl Fn(&mut Shards)) -> (f64, isize) {
    let run = || {
        let mut shards = shards.clone();
        let start = Instant::now();
        let ((), usage) = counting::measure(|| work(&mut shards));
        let seconds = start.elapsed().as_secs_f64();
        assert_same(&shards, expected, "the result");
        (seconds, usage.peak)
    };
    let mut runs = vec![run()];
    if runs[0].0 < 0.5 {
        runs.extend((1..5).map(|_| run()));
    }
    runs.sort_by(|x, y| x.0.total_cmp(&y.0));
    (runs[runs.len() / 2].0, runs.iter().map(|run| run.1).max().unwrap())
}

/// At least two significant digits.
fn rounded(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).max(0.0) as usize)
}

fn cell((seconds, bytes): (f64, isize)) -> String {
    let time = if seconds < 1.0 { rounded(seconds * 1e3) + " ms" } else { rounded(seconds) + " s" };
    match bytes as f64 / 1024.0 {
        0.0 => time,
        kibibytes @ ..1024.0 => format!("{time}, {} KiB", rounded(kibibytes)),
        kibibytes => format!("{time}, {} MiB", rounded(kibibytes / 1024.0)),
    }
}

/// As many shards as there is parity, r from each group, if the rest determine them.
fn most_losses(model: &Model, code: &Code, rng: &mut Rng) -> Option<Vec<usize>> {
    let draw = || model.all_groups().flat_map(|g| rng.sample(model.shards_of(g), model.parity_of(g).len())).collect();
    let determined = |lost: &Vec<usize>| Plan::new(code, &common::states(code.shard_count(), lost, &[]), None).is_ok();
    std::iter::repeat_with(draw).take(20).find(determined)
}

/// A row of each table.
fn rows(groups: &[Group]) -> [Vec<String>; 2] {
    let rng = &mut Rng::new(1);
    let (model, code) = (Model::in_format(groups, Format::V2), Code::with_format(groups, Format::V2).unwrap());
    let mut stripe: Shards = (0..code.shard_count()).map(|_| rng.bytes(LEN)).collect();
    let blank = stripe.clone();
    code.encode(&mut stripe).unwrap();
    let mut head: Shards = blank.iter().map(|shard| shard[..8].to_vec()).collect();
    model.encode(&mut head);
    assert!(stripe.iter().zip(&head).all(|(shard, head)| shard.starts_with(head)));

    let mut cells = vec![name(groups), stripe.len().to_string()];
    cells.push(cell(measure(&vec![], &vec![], |_| drop(Code::with_format(groups, Format::V2).unwrap()))));
    cells.push(cell(measure(&blank, &stripe, |shards| code.encode(shards).unwrap())));
    for lost in [Some(vec![0]), most_losses(&model, &code, rng)] {
        let Some(lost) = lost else {
            cells.push("not determined".into());
            continue;
        };
        let mut damaged = stripe.clone();
        let states = faults::lose(&mut damaged, &lost);
        cells.push(cell(measure(&damaged, &stripe, |shards| code.reconstruct(shards, &states).unwrap())));
    }

    // The first group is at its global bound for a column, and the others at their local ones.
    let bound = |g| if g == 0 { model.global_bound(g) } else { model.local_bound(g) };
    let places = |rng: &mut Rng| -> Vec<usize> {
        model.all_groups().flat_map(|g| rng.sample(model.shards_of(g), bound(g) / 2)).collect()
    };
    let correct = |shards: &mut Shards| code.correct(shards, None, CorrectOptions::new(), None);
    let mut corrections = vec![name(groups)];
    let bad = places(rng);
    for bad in [&bad[..bad.len().min(1)], &bad] {
        let mut damaged = stripe.clone();
        faults::trash(&mut damaged, bad, 0..LEN, rng);
        corrections.push(cell(measure(&damaged, &stripe, |shards| correct(shards).unwrap())));
    }
    let mut damaged = stripe.clone();
    (0..LEN).for_each(|at| faults::spoil(&mut damaged, &places(rng), usize::MAX, at, rng));
    corrections.push(cell(measure(&damaged, &stripe, |shards| correct(shards).unwrap())));
    // Each column is half a word of one group's local code, so that group decodes wrongly and every group is tried.
    let (mut damaged, checks) = (stripe.clone(), model.group_checks(0, 0));
    let support = Vec::from_iter(0..=model.local_bound(0));
    let word = checks.system(&support).kernel.into_iter().find(|word| word[0] != 0).unwrap();
    let half = Vec::from_iter(support.into_iter().zip(word).take(model.local_bound(0).div_ceil(2) + 1));
    codewords::add_multiples(&mut damaged, &half, 0..LEN, rng);
    let mut expected = damaged.clone();
    let status = correct(&mut expected);
    corrections.push(cell(measure(&damaged, &expected, |shards| assert_eq!(correct(shards), status))));
    // One short of each group's parity, where that can be found: the most work for the rank method.
    let (mut damaged, mut expected) = (stripe.clone(), stripe.clone());
    let most: Vec<_> =
        model.all_groups().flat_map(|g| rng.sample(model.shards_of(g), model.parity_of(g).len() - 1)).collect();
    faults::trash(&mut damaged, &most, 0..LEN, rng);
    let status = correct(&mut damaged.clone()).inspect_err(|_| expected.clone_from(&damaged));
    corrections.push(cell(measure(&damaged, &expected, |shards| assert_eq!(correct(shards), status))));
    corrections.push(cell(measure(&blank, &blank, |shards| assert_eq!(correct(shards), Err(Error::Uncorrectable)))));
    [cells, corrections]
}

fn main() -> ExitCode {
    let mut layouts = [vec![equal(1, 10, 4, 0), equal(2, 12, 4, 1)], largest()].concat();
    let (wanted, known) = (Vec::from_iter(std::env::args().skip(1)), Vec::from_iter(layouts.iter().map(|g| name(g))));
    if !wanted.iter().all(|word| known.contains(word)) {
        eprintln!("usage: limits [LAYOUT...], each one of {known:?}");
        return ExitCode::from(2);
    }
    layouts.retain(|groups| wanted.is_empty() || wanted.contains(&name(groups)));
    println!("Shards of {LEN} bytes, kernel {}", Code::isal(1, 1).unwrap().kernel_name());
    let rows: Vec<_> = layouts.iter().map(|groups| rows(groups)).collect();
    let heads = [
        "Layout | Shards | Build | Encode | Rebuild one | Rebuild r in each group",
        "Layout | One bad shard | Bad shards to the bounds | Scattered errors | Every group tried | r − 1 bad shards in each group | Refusing garbage",
    ];
    for (table, head) in heads.into_iter().enumerate() {
        println!("\n| {head} |\n{}|", "|---".repeat(head.split('|').count()));
        rows.iter().for_each(|row| println!("| {} |", row[table].join(" | ")));
    }
    ExitCode::SUCCESS
}
