//! hierec against itself at ten times the length.

use std::cell::Cell;
use std::slice::from_ref;

use super::{HIEREC, produces, snapshot};
use crate::bench::Bench;
use crate::layout::Layout;
use crate::native::hierec::{Code, states};
use crate::native::memory::Shards;
use crate::race::{Side, Track, Work};
use crate::random::Random;

/// The call that is timed.
#[derive(Clone, Copy)]
pub enum Call {
    /// `hierec_encode`.
    Encode,
    /// `hierec_plan_run` for two lost shards.
    Rebuild,
    /// `hierec_verify` on a clean stripe.
    Verify,
    /// `hierec_correct` with one shard of garbage.
    Correct,
}

/// How many times as long the call takes on shards of `10 * len` bytes as on their first `len` bytes.
pub fn tenfold(bench: &Bench, layout: &Layout, call: Call, len: usize) -> f64 {
    let (code, long) = (Code::new(layout), bench.stripe(layout.shard_count(), 10 * len));
    let short = long.prefix(len);
    code.encode(&long);
    let plan = code.plan(&states(long.count(), &[0, 1]));
    let garbage = Random::new(3).bytes(long.shard_len());
    let written = match call {
        Call::Encode => layout.parity(),
        Call::Rebuild => vec![0, 1],
        Call::Verify => vec![],
        Call::Correct => vec![1],
    };
    let clean = Cell::new(true);
    let check = |work: &mut Work, stripe: &Shards| {
        produces(work, from_ref(stripe), &written, &snapshot(from_ref(stripe), &written)) && clean.get()
    };
    let (check_short, check_long) = (|work: &mut Work| check(work, &short), |work: &mut Work| check(work, &long));
    let side = |check, stripe| {
        let (code, plan, garbage, clean, mut workspace) = (&code, &plan, &garbage, &clean, code.workspace());
        Side::only(HIEREC, check, move |_| match call {
            Call::Encode => code.encode(stripe),
            Call::Rebuild => plan.run(stripe),
            Call::Verify => clean.set(code.verify(stripe)),
            Call::Correct => {
                stripe.write(1, &garbage[..stripe.shard_len()]);
                code.correct(stripe, None, &mut workspace);
            }
        })
    };
    let timings = Track::hot(bench.effort, 1).race(vec![side(&check_short, &short), side(&check_long, &long)]);
    timings[0].speedup_over(&timings[1])
}
