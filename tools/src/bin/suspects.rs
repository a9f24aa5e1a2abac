//! Measures how often a stripe's signatures name the bad shards, cannot tell, or are wrong.
//!
//! `cargo run --release -p hierec-tools --bin suspects`

#[path = "../../../tests/common/mod.rs"]
mod common;

use common::layouts::{equal, name};
use common::model::Model;
use common::rng::Rng;
use common::signature::{Damage, sign_all};
use hierec::{Code, CorrectOptions, Format, Verdict};

const TRIALS: usize = 10_000;
const LEN: usize = 8192;

/// The trials that were right and wrong, first by default and then with one spare check.
fn measure(code: &Code, damage: Damage, count: usize) -> [[usize; 2]; 2] {
    let (rng, mut tallies) = (&mut Rng::new(1), [[0; 2]; 2]);
    let mut sound: Vec<_> = (0..code.shard_count()).map(|_| rng.bytes(LEN)).collect();
    code.encode(&mut sound).unwrap();
    for _ in 0..TRIALS {
        let mut shards = sound.clone();
        let truth = Verdict::Suspects(damage.inflict(code, &mut shards, count, rng));
        let signatures = sign_all(&shards);
        for (spare_checks, tally) in (0..).zip(&mut tallies) {
            match code.locate(&signatures, None, CorrectOptions::new().min_spare_checks(spare_checks)).unwrap() {
                Verdict::CannotTell => (),
                verdict => tally[usize::from(verdict != truth)] += 1,
            }
        }
    }
    tallies
}

fn main() {
    println!(
        "Right / wrong in {TRIALS} trials on shards of {LEN} bytes. In brackets, the wrong ones with one spare check.\n"
    );
    println!("| Layout | Bad shards | {} |", Damage::ALL.map(|damage| format!("{damage:?}")).join(" | "));
    println!("|---|---|{}", "--:|".repeat(Damage::ALL.len()));
    for (groups, most) in [(equal(1, 4, 2, 0), 2), (equal(1, 10, 4, 0), 4), (equal(2, 6, 3, 1), 4)] {
        let code = Model::in_format(&groups, Format::V2).code();
        for count in 1..=most {
            let cells = Damage::ALL.map(|damage| match measure(&code, damage, count) {
                [[right, 0], _] => format!("{right} / 0"),
                [[right, wrong], [_, guarded]] => format!("{right} / {wrong} ({guarded})"),
            });
            println!("| {} | {count} | {} |", name(&groups), cells.join(" | "));
        }
    }
}
