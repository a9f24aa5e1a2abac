//! The calls that an engine makes on one stripe of one group, each beside the single ISA-L call that it replaces.

use std::ffi::CStr;
use std::slice::from_ref;

use super::{HIEREC, ISAL, Outcome, produces, reorder, snapshot};
use crate::bench::{Bench, Heat};
use crate::generator::Generator;
use crate::isal_rebuild::Rebuilder;
use crate::layout::Layout;
use crate::native::hierec::{Code, Matrix, states};
use crate::native::isal::{self, Entry, Tables};
use crate::native::memory::Shards;
use crate::race::{Side, Work};
use crate::random::Random;

/// What is done to a stripe.
#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    /// Encodes with hierec's own code.
    Encode,
    /// Encodes with ISA-L's Cauchy code.
    Cauchy,
    /// Rebuilds the first r shards of that code.
    Rebuild,
    /// Adds the last data shard to the parity of that code.
    Update,
    /// Multiplies by a random matrix without zeros or ones.
    Matrix,
}

impl Call {
    /// Every call, with its name.
    pub const ALL: [(Self, &str); 5] = [
        (Self::Encode, "encode"),
        (Self::Cauchy, "isal"),
        (Self::Rebuild, "rebuild"),
        (Self::Update, "update"),
        (Self::Matrix, "matrix"),
    ];
}

/// Races the call at `k`+`r`. Counts the stripe's data bytes, or for an update that shard's.
pub fn race(bench: &Bench, call: Call, (k, r): (usize, usize), len: usize, heat: Heat) -> Outcome {
    let (layout, all) = (Layout::named(&format!("{k}+{r}")), Vec::from_iter(0..k + r));
    let duel = Duel { bench, heat, width: k + r, len };
    let product = |rows: &[u8]| Tables::new(Entry::matching(), rows, k);
    let (cauchy, isal_code) = (&isal::cauchy(k, r)[k * k..], Code::isal(k, r));
    match call {
        Call::Encode => {
            let (code, tables) = (Code::new(&layout), product(&Generator::new(&layout).dense()));
            duel.run(|stripe| code.encode(stripe), |stripe| tables.encode(stripe), &all, k)
        }
        Call::Cauchy => {
            let tables = product(cauchy);
            duel.run(|stripe| isal_code.encode(stripe), |stripe| tables.encode(stripe), &all, k)
        }
        Call::Rebuild => {
            let plan = isal_code.plan(&states(k + r, &all[..r]));
            let rebuilder = Rebuilder::new(isal::cauchy(k, r), k, &all[..r]);
            duel.run(|stripe| plan.run(stripe), |stripe| rebuilder.tables().encode(stripe), rebuilder.order(), k)
        }
        Call::Update => {
            let tables = Tables::new(Entry::matching(), &Vec::from_iter(cauchy.chunks(k).map(|row| row[k - 1])), 1);
            duel.run(|stripe| isal_code.add(k - 1, stripe), |stripe| tables.update(stripe), &all[k - 1..], 1)
        }
        Call::Matrix => {
            let mut random = Random::new(1);
            let rows: Vec<u8> = (0..k * r).map(|_| random.nonzero().max(2)).collect();
            let (matrix, tables) = (Matrix::new(&rows, k), product(&rows));
            duel.run(|stripe| matrix.multiply(stripe, k), |stripe| tables.encode(stripe), &all, k)
        }
    }
}

/// Encodes with another library's code, beside hierec itself with ISA-L's Cauchy code.
pub fn compatible(bench: &Bench, name: &CStr, (k, r): (usize, usize), len: usize) -> Outcome {
    let (stripes, _, track) = bench.course(Heat::Hot, k + r, len);
    let (stripe, codes) = (&stripes[0], [Code::compatible(name, k, r), Code::isal(k, r)]);
    let checks = codes.each_ref().map(|code| {
        move |work: &mut Work| {
            stripe.wipe(k);
            work(0);
            code.verify(stripe)
        }
    });
    let sides = [HIEREC, "Cauchy code"].into_iter().zip(codes.iter().zip(&checks));
    let sides = sides.map(|(name, (code, check))| Side::only(name, check, |_| code.encode(stripe)));
    Outcome { bytes: Some(k * len), timings: track.race(sides.collect()) }
}

/// One call of hierec beside one of ISA-L, on stripes of `width` shards.
pub(super) struct Duel<'a> {
    pub bench: &'a Bench,
    pub heat: Heat,
    pub width: usize,
    pub len: usize,
}

impl Duel<'_> {
    /// `ours` takes a whole stripe. `theirs` takes the shards `order`, of which all but the first `inputs` are written.
    pub fn run(&self, ours: impl Fn(&Shards), theirs: impl Fn(&Shards), order: &[usize], inputs: usize) -> Outcome {
        let (stripes, _, track) = self.bench.course(self.heat, self.width, self.len);
        // Each side has lists of its own, so that neither finds the other's cached.
        let (sorted, first, outputs) = (reorder(&stripes, order), from_ref(&stripes[0]), &order[inputs..]);
        let check = |work: &mut Work| {
            outputs.iter().for_each(|&shard| first[0].wipe(shard));
            theirs(&sorted[0]);
            produces(work, first, outputs, &snapshot(first, outputs))
        };
        let sides = vec![
            Side::only(HIEREC, &check, |unit| ours(&stripes[unit])),
            Side::only(ISAL, &check, |unit| theirs(&sorted[unit])),
        ];
        Outcome { bytes: Some(inputs * self.len), timings: track.race(sides) }
    }
}
