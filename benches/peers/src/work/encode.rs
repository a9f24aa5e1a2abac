//! Encoding, beside every peer.

use std::cell::RefCell;

use reed_solomon_simd::ReedSolomonEncoder;

use super::calls::Duel;
use super::{FFT, HIEREC, ISAL, Outcome, RUSTY, limit, produces, reorder, snapshot};
use crate::bench::{Bench, Heat};
use crate::generator::Generator;
use crate::isal_encode::Setup;
use crate::layout::{KIB, Layout};
use crate::native::hierec::{self, Batch, Code, PROFILES, Pool, Stores};
use crate::native::isal::{Entry, Tables};
use crate::native::memory::Shards;
use crate::race::{Check, Side, Track, Work};

/// A code as hierec holds it, and its coefficients for the peers.
pub struct Subject {
    code: Code,
    generator: Generator,
}

impl Subject {
    /// The code with the default points.
    pub fn new(layout: &Layout) -> Self {
        Self { code: Code::new(layout), generator: Generator::new(layout) }
    }

    /// ISA-L's Cauchy code, which has no coefficient 1 to save work on.
    pub fn isal(k: usize, r: usize) -> Self {
        Self { code: Code::isal(k, r), generator: Generator::isal(k, r) }
    }

    /// The parity of `stripes` by ISA-L.
    fn parity(&self, stripes: &[Shards]) -> Vec<Vec<u8>> {
        let mut program = Setup::plain(stripes[0].shard_len()).program(&self.generator);
        stripes.iter().for_each(|stripe| _ = program.run(stripe));
        snapshot(stripes, &self.generator.layout.parity())
    }
}

/// Who races besides hierec and ISA-L.
#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    /// Nobody.
    IsalOnly,
    /// The Rust codecs and the limit.
    Everyone,
    /// hierec with each of its profiles.
    Profiles,
}

/// Encodes with hierec, and with ISA-L in all its set-ups.
pub fn encode(bench: &Bench, subject: &Subject, len: usize, heat: Heat, field: Field) -> Outcome {
    let Subject { code, generator } = subject;
    let layout = &generator.layout;
    let (k, parity, dense) = (layout.data().len(), layout.parity(), generator.dense());
    let (stripes, per_unit, track) = bench.course(heat, layout.shard_count(), len);
    let sorted = reorder(&stripes, &[layout.data(), layout.parity()].concat());
    let (stripes, sorted) = (&stripes, &sorted);
    let span = move |unit| unit * per_unit..(unit + 1) * per_unit;

    let expected = subject.parity(&stripes[..per_unit]);
    let check = |work: &mut Work| produces(work, &stripes[..per_unit], &parity, &expected);
    let check_limit = |work: &mut Work| limit::check(work, &sorted[0], k);
    let fft = (field == Field::Everyone && layout.groups.len() == 1 && len.is_multiple_of(2))
        .then(|| Fft::new(k, parity.len(), len));
    let check_fft = |work: &mut Work| fft.as_ref().is_some_and(|fft| fft.check(work, &sorted[per_unit - 1]));

    let codes = match field {
        Field::Profiles => {
            Vec::from(PROFILES.map(|name| (name, hierec::with_variable("HIEREC_PROFILE", name, || Code::new(layout)))))
        }
        _ => vec![],
    };
    let side = |name, code| hierec_side((name, &check), code, stripes, per_unit, bench.stores);
    let mut theirs = Side::new(ISAL, &check);
    for setup in Setup::candidates(layout, len) {
        if setup == Setup::plain(len) {
            let tables = Tables::new(Entry::matching(), &dense, k);
            theirs.add("one call", move |unit| sorted[span(unit)].iter().for_each(|stripe| tables.encode(stripe)));
        } else {
            let mut program = setup.program(generator);
            theirs.add(setup, move |unit| stripes[span(unit)].iter().for_each(|stripe| _ = program.run(stripe)));
        }
    }
    let mut sides = vec![side(HIEREC, code), theirs];
    sides.extend(codes.iter().map(|(name, code)| side(name, code)));
    if field == Field::Everyone {
        // On shorter shards, the limit's own set-up takes longer than its loop.
        if len >= 4 * KIB {
            sides.extend(limit::side(&check_limit, sorted, per_unit, k));
        }
        sides.extend(rusty(&check, &dense, k, sorted, per_unit));
    }
    if let Some(fft) = &fft {
        let work = move |unit| sorted[span(unit)].iter().for_each(|stripe| fft.encode(stripe));
        sides.push(Side::only(FFT, &check_fft, work));
    }
    Outcome { bytes: Some(per_unit * k * len), timings: track.race(sides) }
}

/// hierec, with one stripe a call unless it takes a batch to have more or to choose the stores.
fn hierec_side<'a>(
    (name, check): (&'static str, &'a Check<'a>),
    code: &'a Code,
    stripes: &'a [Shards],
    per_unit: usize,
    stores: Stores,
) -> Side<'a> {
    if per_unit == 1 && stores == Stores::Auto {
        return Side::only(name, check, move |unit| code.encode(&stripes[unit]));
    }
    let mut batches: Vec<Batch> = stripes.chunks(per_unit).map(Batch::new).collect();
    Side::only(name, check, move |unit| code.encode_batch(&mut batches[unit], None, stores))
}

/// rusty_erasure with the dense generator, unless that is too large for it.
fn rusty<'a>(check: &'a Check<'a>, dense: &[u8], k: usize, stripes: &'a [Shards], per_unit: usize) -> Option<Side<'a>> {
    let identity = (0..k * k).map(|i| u8::from(i / k == i % k));
    let matrix =
        rusty_erasure::Matrix::from_bytes(k + dense.len() / k, k, identity.chain(dense.iter().copied()).collect());
    let coder = rusty_erasure::coder(matrix.ok()?).ok()?;
    Some(Side::only(RUSTY, check, move |unit| {
        for stripe in &stripes[unit * per_unit..][..per_unit] {
            stripe.lend(k, |data, parity| coder.encode(data, parity).expect("the shards fit the coder"));
        }
    }))
}

/// reed-solomon-simd. Its code is another one, over GF(2^16), and its parity stays in its own memory.
struct Fft {
    k: usize,
    encoder: RefCell<ReedSolomonEncoder>,
    /// While this is `Some`, encoding leaves a copy of the parity here.
    parity: RefCell<Option<Vec<Vec<u8>>>>,
}

impl Fft {
    fn new(k: usize, r: usize, len: usize) -> Self {
        let encoder = ReedSolomonEncoder::new(k, r, len).expect("reed-solomon-simd takes every layout of ours");
        Self { k, encoder: encoder.into(), parity: None.into() }
    }

    fn encode(&self, stripe: &Shards) {
        let (encoder, copy) = (&mut *self.encoder.borrow_mut(), &mut *self.parity.borrow_mut());
        stripe.lend(self.k, |data, _| {
            data.iter().for_each(|shard| encoder.add_original_shard(shard).expect("the shard fits the encoder"));
            let parity = encoder.encode().expect("all data was added");
            if let Some(copy) = copy {
                *copy = parity.recovery_iter().map(<[u8]>::to_vec).collect();
            }
        });
    }

    /// Whether the parity of the unit's `last` stripe restores as much of its data as it should.
    fn check(&self, work: &mut Work, last: &Shards) -> bool {
        self.parity.replace(Some(Vec::new()));
        work(0);
        let parity = self.parity.take().unwrap_or_default();
        let lost = parity.len().min(self.k);
        let survivors = (lost..self.k).map(|shard| (shard, last.read(shard)));
        let restored = reed_solomon_simd::decode(self.k, parity.len(), survivors, parity.iter().enumerate());
        restored.is_ok_and(|data| data.len() == lost && data.iter().all(|(&shard, bytes)| last.holds(shard, bytes)))
    }
}

/// Encodes one group, hot, on one of our kernels and on ISA-L's entry for the same instructions.
pub fn on_kernel(bench: &Bench, kernel: &str, layout: &Layout, len: usize) -> Result<Outcome, String> {
    let entry = Entry::for_kernel(kernel).ok_or(format!("this CPU lacks the instructions of {kernel}"))?;
    let subject = hierec::with_variable("HIEREC_KERNEL", kernel, || {
        assert_eq!(hierec::kernel_and_profile().map(|names| names.0), Ok(kernel));
        Subject::new(layout)
    });
    let k = layout.data().len();
    let tables = Tables::new(entry, &subject.generator.dense(), k);
    let (duel, all) = (Duel { bench, heat: Heat::Hot, width: layout.shard_count(), len }, 0..layout.shard_count());
    Ok(duel.run(|stripe| subject.code.encode(stripe), |stripe| tables.encode(stripe), &Vec::from_iter(all), k))
}

/// Encodes a batch of `count` stripes on a pool of two threads and on the calling thread.
pub fn threads(bench: &Bench, layout: &Layout, count: usize) -> Result<Outcome, String> {
    if std::thread::available_parallelism().map_or(1, usize::from) < 2 {
        return Err("this process may use only one core".into());
    }
    let (subject, pool) = (Subject::new(layout), Pool::new(2));
    let stripes = bench.stripes(count, layout.shard_count(), 4 * KIB);
    let (parity, expected) = (layout.parity(), subject.parity(&stripes));
    let check = |work: &mut Work| produces(work, &stripes, &parity, &expected);
    let sides = [(HIEREC, Some(&pool)), ("one thread", None)].map(|(name, pool)| {
        let (code, mut batch) = (&subject.code, Batch::new(&stripes));
        Side::only(name, &check, move |_| code.encode_batch(&mut batch, pool, bench.stores))
    });
    // What the machine gives two threads, whatever the pool does. Two virtual cores may share a real one.
    let mut sides = Vec::from(sides);
    sides.push(Side::only("two plain threads", &check, |_| subject.code.encode_halves(&stripes)));
    let mut effort = bench.effort;
    effort.sample *= 5;
    let bytes = stripes.len() * layout.data().len() * stripes[0].shard_len();
    Ok(Outcome { bytes: Some(bytes), timings: Track::hot(effort, 1).race(sides) })
}
