//! The rows of the tables in docs/speed, and their targets.

use crate::bench::{Bench, Heat};
use crate::layout::{KIB, Layout, MIB, len_id, len_name};
use crate::native::hierec;
use crate::noise::Noise;
use crate::sweep::PAR;
use crate::work::calls::{self, Call};
use crate::work::correct::{self, Damage};
use crate::work::encode::{self, Field, Subject};
use crate::work::{Outcome, noise, rebuild, sign, update};

/// Measures a row, or says why this machine cannot.
type Measure = dyn Fn(&Bench) -> Result<Outcome, String>;

/// What a row should reach.
#[derive(Clone, Copy)]
pub enum Target {
    /// At least so many times the peer's speed.
    Speed(f64),
    /// At most so many times the time of verifying.
    Time(f64),
}

/// The kernels of the rows on noise, after the fastest.
pub const NOISE_KERNELS: [&str; 2] = ["avx2-gfni", "avx2"];

/// One comparison.
pub struct Row {
    /// What filters see.
    pub id: String,
    /// The work, in words.
    pub work: String,
    /// The shards, in words.
    pub shards: String,
    /// What the ratio to the peer should be.
    pub target: Target,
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
            target: Target::Speed(target),
            measure: Box::new(measure),
        }
    }

    /// A row that encodes.
    pub fn encode(name: &str, layout: Layout, (len, heat): (usize, Heat), field: Field, target: f64) -> Self {
        let family = if field == Field::Profiles { "profiles" } else { "encode" };
        let (id, words) = match heat {
            Heat::Hot => ("hot", "hot"),
            Heat::Cold => ("cold", "cold"),
            Heat::ColdBatches => ("cold", "cold batches"),
            Heat::Slots => ("slots", "cold slots"),
        };
        let (id, shards) = (format!("{family}/{name}/{id}/{}", len_id(len)), format!("{}, {words}", len_name(len)));
        Self::new(&id, &format!("Encode {layout}"), &shards, target, move |bench| {
            Ok(encode::encode(bench, &Subject::new(&layout), len, heat, field))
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

    /// Whether `outcome` reaches the target.
    pub fn is_met(&self, outcome: &Outcome) -> bool {
        match self.target {
            Target::Speed(least) => outcome.ratio() >= least,
            Target::Time(most) => 1.0 / outcome.ratio() <= most,
        }
    }

    /// Whether it races the profiles.
    pub fn races_profiles(&self) -> bool {
        self.id.starts_with("profiles/")
    }
}

const HOT: [usize; 2] = [4 * KIB, 32 * KIB];
/// The named layouts, with their targets when hot.
const LAYOUTS: [(&str, f64); 5] =
    [("10+4", 1.55), ("2x6.2.1", 1.3), ("2x6.3.1", 1.3), ("3x7.3.1", 1.3), ("4x8.3.1", 1.3)];
/// The layouts for cold slots, and those for hot shards of 512 bytes.
const SLOTS: [&str; 3] = ["6+3", "10+4", "4x8.3.1"];
const SHORT: [&str; 3] = ["2+2", "4+2", "6.2.1_10.4.2"];

/// Every row.
pub fn rows() -> Vec<Row> {
    let plain = || Layout::named("10+4");
    let encoding =
        |name, len, heat, target| Row::encode(name, Layout::named(name), (len, heat), Field::Everyone, target);
    let mut rows = Vec::new();
    for (name, target) in LAYOUTS {
        rows.extend(HOT.map(|len| encoding(name, len, Heat::Hot, target)));
    }
    rows.extend(SHORT.map(|name| encoding(name, 512, Heat::Hot, PAR)));
    rows.extend(SLOTS.map(|name| encoding(name, 512, Heat::Slots, 1.15)));
    rows.extend(SLOTS.map(|name| encoding(name, 4 * KIB, Heat::Slots, PAR)));
    rows.extend(LAYOUTS.map(|(name, _)| encoding(name, MIB, Heat::Cold, 1.2)));
    rows.extend(LAYOUTS.map(|(name, _)| encoding(name, 4 * KIB, Heat::ColdBatches, 1.2)));
    for shards in [(32 * KIB, Heat::Hot), (4 * KIB, Heat::Slots), (MIB, Heat::Cold), (4 * KIB, Heat::ColdBatches)] {
        let names = ["10+4", "28+4", "2x6.2.1", "2x6.3.1", "4x8.3.1"];
        rows.extend(names.map(|name| Row::encode(name, Layout::named(name), shards, Field::Profiles, 1.0)));
    }
    rows.extend(Row::hot("any/isal", "Encode ISA-L's Cauchy 10+4", 1.2, |bench, len| {
        Ok(encode::encode(bench, &Subject::isal(10, 4), len, Heat::Hot, Field::IsalOnly))
    }));
    rows.extend(Row::hot("any/rebuild", "Rebuild 4 of 10+4", 1.2, |bench, len| {
        Ok(calls::race(bench, Call::Rebuild, (10, 4), len, Heat::Hot))
    }));
    rows.extend(Row::hot("any/matrix", "Multiply by a 4×10 matrix", 1.2, |bench, len| {
        Ok(calls::race(bench, Call::Matrix, (10, 4), len, Heat::Hot))
    }));
    rows.push(Row::new("repair/2x6.2.1/cold/1M", "Rebuild 1 of 2×(6,2,1); ISA-L 12+4", "1 MiB, cold", 1.6, |bench| {
        Ok(rebuild::one(bench, &Layout::named("2x6.2.1"), MIB))
    }));
    rows.extend(Row::hot("update", "Update 1 of 10+4", 1.2, move |bench, len| {
        Ok(update::update(bench, &plain(), len))
    }));
    rows.extend(Row::hot("verify", "Verify 10+4", 1.8, move |bench, len| Ok(update::verify(bench, &plain(), len))));
    for (name, k, r) in [(c"backblaze", 10, 4), (c"backblaze", 3, 2), (c"jerasure", 10, 4), (c"raid6", 6, 2)] {
        let word = name.to_string_lossy();
        rows.extend([512, 32 * KIB].map(|len| {
            let (id, work) = (format!("compatible/{word}/{k}+{r}/{}", len_id(len)), format!("Encode {word} {k}+{r}"));
            let measure = move |bench: &Bench| Ok(calls::compatible(bench, name, (k, r), len));
            Row::new(&id, &work, &format!("{}, hot", len_name(len)), PAR, measure)
        }));
    }
    for (len, heat, word, target) in
        [(4 * KIB, Heat::Hot, "hot", 1.0), (64 * KIB, Heat::Hot, "hot", 2.5), (MIB, Heat::Cold, "cold", 1.0)]
    {
        let (id, shards) = (format!("sign/{word}/{}", len_id(len)), format!("{}, {word}", len_name(len)));
        rows.push(Row::new(&id, "Sign; ISA-L crc32_iscsi", &shards, target, move |bench| {
            Ok(sign::race(bench, len, heat))
        }));
    }
    for (id, work, damage, target) in [
        ("correct/garbage", "Correct 10+4, one shard garbage", Damage::Garbage, 300.0),
        ("correct/scattered", "Correct 10+4, two errors in every column", Damage::Scattered, 300.0),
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
    rows.push(Row::new(
        "threads/noise",
        "Correct 10+4 on 2 threads, two errors in every column",
        "4 KiB, 4096 stripes",
        1.8,
        |bench| noise::threads(bench, &Layout::named("10+4"), &Noise::Columns(1.0, vec![2]), 4096),
    ));
    rows.extend(noise_rows());
    rows
}

/// The layout, the percentage of damaged columns, the errors in each, the lost shards, and the target.
const NOISES: [(&str, f64, &[usize], usize, f64); 25] = [
    ("10+4", 0.1, &[1], 0, 3.0),
    ("10+4", 1.0, &[1], 0, 4.0),
    ("10+4", 10.0, &[1], 0, 10.0),
    ("10+4", 18.0, &[1], 0, 15.0),
    ("10+4", 25.0, &[1], 0, 15.0),
    ("10+4", 100.0, &[1], 0, 15.0),
    ("10+4", 100.0, &[2], 0, 15.0),
    ("10+4", 100.0, &[1], 2, 15.0),
    ("2x6.3.1", 0.1, &[1], 0, 3.0),
    ("2x6.3.1", 1.0, &[1], 0, 4.0),
    ("2x6.3.1", 100.0, &[1, 1], 0, 15.0),
    ("2x6.3.1", 100.0, &[2, 0], 0, 40.0),
    ("4x8.3.1", 1.0, &[1], 0, 4.0),
    ("4x8.3.1", 100.0, &[1, 1, 1, 1], 0, 15.0),
    ("4x8.3.1", 100.0, &[3, 1, 1, 1], 0, 60.0),
    ("2+2", 100.0, &[1], 0, 25.0),
    ("4+2", 100.0, &[1], 0, 25.0),
    ("6+3", 100.0, &[1], 0, 25.0),
    ("12+6", 100.0, &[3], 0, 25.0),
    ("2+8", 100.0, &[4], 0, 25.0),
    ("8+8", 100.0, &[4], 0, 25.0),
    ("32+8", 100.0, &[4], 0, 25.0),
    ("2x12.8.1", 100.0, &[3, 3], 0, 25.0),
    ("8x6.3.1", 100.0, &[1; 8], 0, 25.0),
    ("8x4.8.0", 100.0, &[4; 8], 0, 25.0),
];

/// Each kind of noise on the fastest kernel, and then on the others, which may take twice the multiple.
fn noise_rows() -> impl Iterator<Item = Row> {
    NOISES.into_iter().flat_map(|(name, percent, errors, lost, target)| {
        let counts = errors.iter().map(usize::to_string).collect::<Vec<_>>().join("+");
        let (id, words) =
            if lost > 0 { (format!("-lost{lost}"), format!(", and {lost} shards lost")) } else { Default::default() };
        [None].into_iter().chain(NOISE_KERNELS.map(Some)).map(move |kernel| {
            let id = format!("noise/{name}/{percent}%/{counts}{id}/{}", kernel.unwrap_or("best"));
            let measure = move |bench: &Bench| {
                let race = || {
                    hierec::kernel_and_profile()?;
                    Ok(noise::beside_verify(
                        bench,
                        &Layout::named(name),
                        &Noise::Columns(percent / 100.0, errors.into()),
                        lost,
                    ))
                };
                kernel.map_or_else(race, |kernel| hierec::with_variable("HIEREC_KERNEL", kernel, race))
            };
            let row =
                Row::new(&id, &Layout::named(name).to_string(), &format!("{percent}% | {counts}{words}"), 0.0, measure);
            Row { target: Target::Time(if kernel.is_some() { 2.0 * target } else { target }), ..row }
        })
    })
}
