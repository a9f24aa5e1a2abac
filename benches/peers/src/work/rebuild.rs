//! Rebuilding lost shards, and planning for it.

use std::hint::black_box;
use std::slice::from_ref;

use super::{HIEREC, ISAL, Outcome, limit, produces, reorder, snapshot};
use crate::bench::{Bench, Heat};
use crate::generator::Generator;
use crate::isal_rebuild::Rebuilder;
use crate::layout::{KIB, Layout};
use crate::native::hierec::{Code, states};
use crate::native::isal::{self, Entry, Tables};
use crate::native::memory::Shards;
use crate::race::{Side, Track, Work};
use crate::random::Random;

/// Whether `work` restores the shards `lost` of an encoded stripe.
fn restores(work: &mut Work, stripe: &Shards, lost: &[usize]) -> bool {
    produces(work, from_ref(stripe), lost, &snapshot(from_ref(stripe), lost))
}

/// Encodes with a generator whose first `k` rows are the identity.
fn encode_with(generator: &[u8], k: usize, stripe: &Shards) {
    Tables::new(Entry::matching(), &generator[k * k..], k).encode(stripe);
}

/// Rebuilds one data shard, cold, beside Reed-Solomon with as much data and parity. Counts the bytes rebuilt.
pub fn one(bench: &Bench, layout: &Layout, len: usize) -> Outcome {
    const LOST: [usize; 1] = [3];
    let (k, r) = (layout.data().len(), layout.parity().len());
    let (stripes, _, track) = bench.course(Heat::Cold, k + r, len);
    let code = Code::new(layout);
    let plan = code.plan(&states(k + r, &LOST));
    let rebuilder = Rebuilder::new(isal::cauchy(k, r), k, &LOST);
    let reads = plan.reads();
    let (theirs, ours) = (reorder(&stripes, rebuilder.order()), reorder(&stripes, &[&reads[..], &LOST].concat()));

    let check = |work: &mut Work, encode: &dyn Fn(&Shards)| {
        encode(&stripes[0]);
        restores(work, &stripes[0], &LOST)
    };
    let check_ours = |work: &mut Work| check(work, &|stripe| code.encode(stripe));
    let check_cauchy = |work: &mut Work| check(work, &|stripe| encode_with(&isal::cauchy(k, r), k, stripe));
    let check_xor = |work: &mut Work| check(work, &|stripe| encode_with(&isal::vandermonde(k, r), k, stripe));
    let check_limit = |work: &mut Work| limit::check(work, &ours[0], reads.len());
    let mut sides = vec![
        Side::only(HIEREC, &check_ours, |unit| plan.run(&stripes[unit])),
        Side::only(ISAL, &check_cauchy, |unit| rebuilder.tables().encode(&theirs[unit])),
    ];
    if let Some(limit) = limit::side(&check_limit, &ours, 1, reads.len()) {
        // The first parity of ISA-L's Vandermonde code is a plain XOR, which its RAID call can undo.
        sides.extend([limit, Side::only("ISA-L xor_gen", &check_xor, |unit| isal::xor_gen(&theirs[unit]))]);
    }
    Outcome { bytes: Some(len), timings: track.race(sides) }
}

/// Plans for ever different sets of `losses` data shards, which are the cheapest for ISA-L.
pub fn plan(bench: &Bench, k: usize, r: usize, losses: usize) -> Outcome {
    let layout = Layout::named(&format!("{k}+{r}"));
    let mut random = Random::new(2);
    let patterns: Vec<Vec<usize>> = (0..256).map(|_| random.distinct(losses, k)).collect();
    let states: Vec<Vec<u8>> = patterns.iter().map(|lost| states(k + r, lost)).collect();
    let code = Code::new(&layout);
    let generator = [&isal::cauchy(k, 0)[..], &Generator::new(&layout).dense()].concat();
    let mut rebuilder = Rebuilder::new(generator.clone(), k, &patterns[0]);

    let stripe = bench.stripe(k + r, KIB);
    code.encode(&stripe);
    let check_ours = |_: &mut Work| {
        let works =
            |(lost, states): (&Vec<usize>, &Vec<u8>)| restores(&mut |_| code.plan(states).run(&stripe), &stripe, lost);
        patterns.iter().zip(&states).all(works)
    };
    let check_theirs = |_: &mut Work| {
        patterns.iter().all(|lost| {
            let rebuilder = Rebuilder::new(generator.clone(), k, lost);
            restores(&mut |_| rebuilder.tables().encode(&stripe.select(rebuilder.order())), &stripe, lost)
        })
    };
    let sides = vec![
        Side::only(HIEREC, &check_ours, |unit| drop(black_box(code.plan(&states[unit])))),
        Side::only(ISAL, &check_theirs, |unit| black_box(&mut rebuilder).plan(&patterns[unit])),
    ];
    Outcome { bytes: None, timings: Track::hot(bench.effort, patterns.len()).race(sides) }
}
