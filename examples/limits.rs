//! Measures time and memory of the largest legal layouts, and checks each result.
//!
//! `cargo run --release --example limits`

#![deny(unsafe_code)]

#[path = "../tests/common/mod.rs"]
mod common;
#[allow(unsafe_code)]
#[path = "../tests/common/counting.rs"]
mod counting;

use common::layouts::{equal, largest, name};
use common::model::Model;
use common::rng::Rng;
use common::{Shards, assert_same, faults};
use hierec::{Code, CorrectOptions, Group, Plan};
use std::time::Instant;

const LEN: usize = 4096;

/// The median time of three runs, and the most heap in any. Each gets its own copy of `shards` and its
/// own thread, so none profits from what another has cached.
fn measure(shards: &Shards, expected: &Shards, work: impl Fn(&mut Shards) + Sync) -> (f64, isize) {
    let run = || {
        let mut shards = shards.clone();
        let start = Instant::now();
        let ((), usage) = counting::measure(|| work(&mut shards));
        let seconds = start.elapsed().as_secs_f64();
        assert_same(&shards, expected, "the result");
        (seconds, usage.peak)
    };
    let mut runs = [(); 3].map(|()| std::thread::scope(|scope| scope.spawn(run).join().unwrap()));
    runs.sort_by(|x, y| x.0.total_cmp(&y.0));
    (runs[1].0, runs.iter().map(|run| run.1).max().unwrap())
}

fn cell((seconds, bytes): (f64, isize)) -> String {
    let milliseconds = seconds * 1e3;
    let decimals = (1.0 - milliseconds.log10().floor()).max(0.0) as usize;
    let memory = if bytes == 0 { String::new() } else { format!(", {:.2} MiB", bytes as f64 / f64::from(1 << 20)) };
    format!("{milliseconds:.decimals$} ms{memory}")
}

/// As many shards as there is parity, r from each group, if the rest determine them.
fn most_losses(model: &Model, code: &Code, rng: &mut Rng) -> Vec<usize> {
    let draw = || model.all_groups().flat_map(|g| rng.sample(model.shards_of(g), model.parity_of(g).len())).collect();
    let determined = |lost: &Vec<usize>| Plan::new(code, &common::states(code.shard_count(), lost, &[]), None).is_ok();
    std::iter::repeat_with(draw).take(100).find(determined).expect("a determined pattern")
}

fn row(groups: &[Group], rng: &mut Rng) {
    let (model, code) = (Model::new(groups), Code::new(groups).unwrap());
    let mut stripe: Shards = (0..code.shard_count()).map(|_| rng.bytes(LEN)).collect();
    let blank = stripe.clone();
    code.encode(&mut stripe).unwrap();
    let mut head: Shards = blank.iter().map(|shard| shard[..8].to_vec()).collect();
    model.encode(&mut head);
    assert!(stripe.iter().zip(&head).all(|(shard, head)| shard.starts_with(head)));

    let mut cells = vec![name(groups), stripe.len().to_string()];
    cells.push(cell(measure(&vec![], &vec![], |_| drop(Code::new(groups).unwrap()))));
    cells.push(cell(measure(&blank, &stripe, |shards| code.encode(shards).unwrap())));
    for lost in [vec![0], most_losses(&model, &code, rng)] {
        let mut damaged = stripe.clone();
        let states = faults::lose(&mut damaged, &lost);
        cells.push(cell(measure(&damaged, &stripe, |shards| code.reconstruct(shards, &states).unwrap())));
    }
    // Garbage up to the first group's global bound for a column, and up to the others' local ones.
    let bound = |g| if g == 0 { model.global_bound(g) } else { model.local_bound(g) };
    let bad: Vec<_> = model.all_groups().flat_map(|g| rng.sample(model.shards_of(g), bound(g) / 2)).collect();
    let mut damaged = stripe.clone();
    faults::trash(&mut damaged, &bad, 0..LEN, rng);
    let correct = |shards: &mut Shards| code.correct(shards, None, CorrectOptions::new(), None).unwrap();
    cells.push(cell(measure(&damaged, &stripe, correct)));
    println!("| {} |", cells.join(" | "));
}

fn main() {
    let kernel = Code::isal(1, 1).unwrap().kernel_name();
    println!("Shards of {LEN} bytes, kernel {kernel}\n");
    println!("| Layout | Shards | Build | Encode | Rebuild one | Rebuild r in each group | Correct |");
    println!("|---|---|---|---|---|---|---|");
    let rng = &mut Rng::new(1);
    for groups in [vec![equal(1, 10, 4, 0), equal(2, 12, 4, 1)], largest()].concat() {
        row(&groups, rng);
    }
}
