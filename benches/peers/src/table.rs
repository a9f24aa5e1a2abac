//! The rows of the table in docs/performance.md, and their targets.

use crate::bench::{Bench, Heat};
use crate::layout::{KIB, Layout, MIB, len_id, len_name};
use crate::work::correct::{self, Damage};
use crate::work::encode::{self, Field, Subject};
use crate::work::{Outcome, rebuild, update};

/// Measures a row, or says why this machine cannot.
type Measure = dyn Fn(&Bench) -> Result<Outcome, String>;

/// One comparison.
pub struct Row {
    /// What filters see.
    pub id: String,
    /// The work, in words.
    pub work: String,
    /// The shards, in words.
    pub shards: String,
    /// The least ratio to the peer.
    pub target: f64,
    /// The least share of the limit.
    pub limit_target: Option<f64>,
    /// Runs the race.
    pub measure: Box<Measure>,
}

impl Row {
    fn new(
        id: &str,
        work: &str,
        shards: &str,
        target: f64,
        measure: impl Fn(&Bench) -> Result<Outcome, String> + 'static,
    ) -> Self {
        Self {
            id: id.into(),
            work: work.into(),
            shards: shards.into(),
            target,
            limit_target: None,
            measure: Box::new(measure),
        }
    }

    /// A row that encodes, with every peer.
    pub fn encode(name: &str, layout: Layout, len: usize, heat: Heat, target: f64) -> Self {
        let (id, words) = match heat {
            Heat::Hot => ("hot", "hot"),
            Heat::Cold => ("cold", "cold"),
            Heat::ColdBatches => ("cold", "cold batches"),
        };
        let (id, shards) = (format!("encode/{name}/{id}/{}", len_id(len)), format!("{}, {words}", len_name(len)));
        Self::new(&id, &format!("Encode {layout}"), &shards, target, move |bench| {
            Ok(encode::encode(bench, &Subject::new(&layout), len, heat, Field::Everyone))
        })
    }

    /// The rows for both hot lengths.
    fn hot(
        id: &str,
        work: &str,
        target: f64,
        measure: impl Fn(&Bench, usize) -> Result<Outcome, String> + Copy + 'static,
    ) -> [Self; 2] {
        HOT.map(|len| {
            let (id, shards) = (format!("{id}/hot/{}", len_id(len)), format!("{}, hot", len_name(len)));
            Self::new(&id, work, &shards, target, move |bench| measure(bench, len))
        })
    }

    /// Whether `outcome` reaches the targets. A limit that could not be measured counts as missed.
    pub fn is_met(&self, outcome: &Outcome) -> bool {
        outcome.ratio() >= self.target
            && self.limit_target.is_none_or(|target| outcome.share_of_limit() >= Some(target))
    }
}

const HOT: [usize; 2] = [4 * KIB, 32 * KIB];
const LAYOUTS: [(&str, f64); 4] = [("10+4", 1.6), ("2x6.2.1", 1.8), ("2x6.3.1", 1.8), ("4x8.3.1", 1.8)];

/// Every row.
pub fn rows() -> Vec<Row> {
    let plain = || Layout::named("10+4");
    let encoding = |name, len, heat, target| Row::encode(name, Layout::named(name), len, heat, target);
    let mut rows = Vec::new();
    for (name, target) in LAYOUTS {
        rows.extend(HOT.map(|len| encoding(name, len, Heat::Hot, target)));
    }
    rows.extend(LAYOUTS.map(|(name, _)| Row { limit_target: Some(0.85), ..encoding(name, MIB, Heat::Cold, 1.4) }));
    rows.extend(LAYOUTS.map(|(name, _)| encoding(name, 4 * KIB, Heat::ColdBatches, 1.25)));
    rows.extend(Row::hot("any/isal", "Encode ISA-L's Cauchy 10+4", 1.2, |bench, len| {
        Ok(encode::encode(bench, &Subject::isal(10, 4), len, Heat::Hot, Field::IsalOnly))
    }));
    rows.extend(Row::hot("any/rebuild", "Rebuild 4 of 10+4", 1.2, |bench, len| Ok(rebuild::most(bench, 10, 4, len))));
    rows.extend(Row::hot("any/matrix", "Multiply by a 4×10 matrix", 1.2, |bench, len| {
        Ok(encode::matrix(bench, 10, 4, len))
    }));
    rows.push(Row::new("repair/2x6.2.1/cold/1M", "Rebuild 1 of 2×(6,2,1); ISA-L 12+4", "1 MiB, cold", 1.6, |bench| {
        Ok(rebuild::one(bench, &Layout::named("2x6.2.1"), MIB))
    }));
    rows.extend(Row::hot("update", "Update 1 of 10+4", 1.2, move |bench, len| {
        Ok(update::update(bench, &plain(), len))
    }));
    rows.extend(Row::hot("verify", "Verify 10+4", 1.8, move |bench, len| Ok(update::verify(bench, &plain(), len))));
    for (id, work, damage, target) in [
        ("correct/garbage", "Correct 10+4, one shard garbage", Damage::Garbage, 300.0),
        ("correct/scattered", "Correct 10+4, two errors in every column", Damage::Scattered, 5.0),
    ] {
        rows.push(Row::new(id, work, "4 KiB, hot", target, move |bench| Ok(correct::correct(bench, damage))));
    }
    for kernel in ["ssse3", "avx2", "avx512", "avx2-gfni"] {
        rows.extend(Row::hot(
            &format!("kernel/{kernel}"),
            &format!("Encode 10+4, both on {kernel}"),
            1.1,
            move |bench, len| encode::on_kernel(bench, kernel, &plain(), len),
        ));
    }
    rows.extend([64, 1024].map(|count| {
        let (id, shards) = (format!("threads/{count}"), format!("4 KiB, {count} stripes"));
        Row::new(&id, "Encode 64+64 on 2 threads", &shards, 1.8, move |bench| {
            encode::threads(bench, &Layout::named("64+64"), count)
        })
    }));
    rows.extend((1..=4).map(|losses| {
        let (id, work) = (format!("plan/{losses}"), format!("Plan for {losses} lost of 10+4"));
        Row::new(&id, &work, "", 1.0, move |bench| Ok(rebuild::plan(bench, 10, 4, losses)))
    }));
    rows
}
