//! Damages stripes inside the promises, and fails on any wrong byte, or a refusal that the model does not confirm.
//!
//! `cargo run --release -p hierec-tools --bin soak -- [STRIPES [SEED]]`: so many random stripes, ten million by default, and then
//! every pattern of some small codes. It uses every core, and its result does not depend on their number.

#[path = "../../../../tests/common/mod.rs"]
mod common;
mod patterns;
mod random;
mod tally;

use std::process::ExitCode;

/// The largest share of bad sectors that format 2 may refuse.
const MOST_REFUSED: f64 = 0.001;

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
    println!("Seed {seed}. Each cell gives the refused sectors, and all sectors.");
    let tally = random::soak(stripes, seed).plus(patterns::soak(seed));
    println!("\n{tally}\nNo byte was wrong.");
    let share = tally.bad_sectors_refused_in_format_2();
    println!("Format 2 refused {:.4}% of the bad sectors.", 100.0 * share);
    if share < MOST_REFUSED { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
