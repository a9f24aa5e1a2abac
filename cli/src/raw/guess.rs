//! Noticing that the code or the order of the shards is a wrong guess.

use hierec::Code;
use itertools::Itertools;

use super::codes;
use super::garbage::are_independent;
use super::mend::{Mender, Verdict};
use crate::chunk::Found;
use crate::error::Result;
use crate::layout::{Layout, data_shards};

/// The most bytes of stripes that are kept as samples, and the most stripes.
const SAMPLE_BYTES: usize = 8 << 20;
const SAMPLES: usize = 8;
/// In a shorter stripe, garbage may be a function of the data by chance.
const COLUMNS_PAST_DATA: usize = 16;

/// A stripe as it was read.
#[derive(Clone)]
struct Sample {
    sectors: Vec<Vec<u8>>,
    found: Vec<Found>,
}

/// What a code corrects in a sample.
struct Blame {
    shards: usize,
    is_garbage: bool,
}

impl Sample {
    /// `None` if no correction fits, or if `only_confirmed` and no spare check confirms it.
    fn blame(&self, code: &Code, only_confirmed: bool) -> Result<Option<Blame>> {
        let Self { sectors: mut copies, mut found } = self.clone();
        let mut sectors = copies.iter_mut().map(Vec::as_mut_slice).collect_vec();
        let verdict = Mender::new(code).mend(&mut sectors, &mut found)?;
        let wrong = found.iter().positions(|&found| found == Found::Wrong).collect_vec();
        let is_short = sectors[0].len() < data_shards(code).len() + wrong.len() + COLUMNS_PAST_DATA;
        let is_accepted = verdict == Verdict::Confirmed || verdict == Verdict::Unconfirmed && !only_confirmed;
        let is_garbage = is_short || are_independent(&self.sectors, &sectors, &wrong);
        Ok(is_accepted.then_some(Blame { shards: wrong.len(), is_garbage }))
    }
}

#[derive(Default)]
pub struct Evidence {
    /// The stripes that are not all zeros, which fit any code.
    telling: u64,
    disagreeing: u64,
    inconsistent: u64,
    /// Every `2^thinning`-th stripe of those that disagree.
    samples: Vec<Sample>,
    thinning: u32,
}

impl Evidence {
    /// Takes a stripe that `mender` has just judged.
    pub fn add(&mut self, sectors: &[&mut [u8]], found: &[Found], verdict: Verdict, mender: &Mender<'_>) {
        if verdict != Verdict::Inconsistent && !found.contains(&Found::Wrong) {
            let is_blank =
                |sector: &&mut [u8]| sector.chunks(64).all(|line| line.iter().fold(0, |any, x| any | x) == 0);
            self.telling += u64::from(verdict == Verdict::Confirmed && !sectors.iter().all(is_blank));
            return;
        }
        let most = (SAMPLE_BYTES / (sectors.len() * sectors[0].len())).clamp(1, SAMPLES);
        if self.disagreeing.trailing_zeros() >= self.thinning {
            let found = found.iter().map(|&found| if found == Found::Wrong { Found::Good } else { found }).collect();
            self.samples.push(Sample { sectors: mender.as_read.clone(), found });
            if self.samples.len() > most {
                self.samples = self.samples.drain(..).step_by(2).collect();
                self.thinning += 1;
            }
        }
        self.telling += 1;
        self.disagreeing += 1;
        self.inconsistent += u64::from(verdict == Verdict::Inconsistent);
    }

    fn blame(&self, code: &Code, only_confirmed: bool) -> Result<Vec<Option<Blame>>> {
        self.samples.iter().map(|sample| sample.blame(code, only_confirmed)).collect()
    }

    fn is_most(&self, samples: usize) -> bool {
        2 * samples > self.samples.len()
    }

    /// The named code that blames the fewest shards, of those that blame fewer than `code` in most samples. Some codes
    /// agree on sparse data, so this counts even if most stripes fit `code`.
    pub fn fitting_code(&self, code: &Code) -> Result<Option<&'static str>> {
        if self.samples.is_empty() {
            return Ok(None);
        }
        let shards = |blame: Option<Blame>| blame.map_or(code.shard_count(), |blame| blame.shards);
        let own = self.blame(code, false)?.into_iter().map(shards).collect_vec();
        let mut rivals = Vec::new();
        for (name, rival) in codes::all(&Layout::of(code)) {
            let blamed = self.blame(&rival, true)?.into_iter().map(shards).collect_vec();
            if self.is_most(blamed.iter().zip(&own).filter(|(blamed, own)| blamed < own).count()) {
                rivals.push((name, blamed.iter().sum::<usize>()));
            }
        }
        Ok(rivals.into_iter().min_by_key(|&(_, blamed)| blamed).map(|(name, _)| name))
    }

    /// If the stripes disagree otherwise than damaged shards would, returns what to tell the user.
    pub fn doubt(&self, code: &Code, fitting_code: Option<&str>) -> Result<Option<String>> {
        const DOUBT: &str = "Most of the stripe disagrees, so the code or the order of the shards is probably wrong.";
        let most_disagree = 2 * self.disagreeing > self.telling;
        let follow_data = self.blame(code, false)?.into_iter().flatten().filter(|blame| !blame.is_garbage).count();
        let advice = match fitting_code {
            Some(name) if most_disagree => &format!("The shards fit --code {name}."),
            Some(name) => return Ok(Some(format!("The code is probably wrong. The shards fit --code {name}."))),
            None if 2 * self.inconsistent > self.telling => {
                "No other code fits them in this order. If both are right, the damage is beyond repair."
            }
            None if most_disagree && self.is_most(follow_data) => {
                "The shards above look misplaced, or of another code. If you are sure that they are damaged, move them \
                 away, and `hierec repair` makes them again."
            }
            None => return Ok(None),
        };
        Ok(Some(format!("{DOUBT}\n{advice}")))
    }
}
