//! Runs the library's correction and holds it against what it must do.

use super::brute_force::{BruteForce, Rules, Verdict};
use super::model::{Checks, Model};
use super::rng::Rng;
use super::{Shards, assert_same, column, missing, paper};
use hierec::{Code, CorrectOptions, Error, Format, Group, Outcome, Report, State};
use std::ops::Range;

/// One of the three correcting calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Whole,
    Local(usize),
    /// A group followed by the sum of the other groups' summaries.
    Summarized(usize),
}

impl Call {
    pub fn random(model: &Model, rng: &mut Rng) -> Self {
        let g = rng.below(model.groups.len());
        let summarized = if model.stream_count() > 0 { Self::Summarized(g) } else { Self::Whole };
        rng.pick(&[Self::Whole, Self::Whole, Self::Whole, Self::Local(g), summarized])
    }
}

fn part(shards: &[Vec<u8>], bytes: Range<usize>) -> Shards {
    shards.iter().map(|shard| shard[bytes.clone()].to_vec()).collect()
}

/// A code in the library and in the model, as one call sees it.
pub struct Subject {
    pub model: Model,
    pub code: Code,
    pub call: Call,
    pub checks: Checks,
}

impl Subject {
    pub fn new(model: Model, call: Call) -> Self {
        let checks = match call {
            Call::Whole => model.checks(),
            Call::Local(g) => model.group_checks(g, 0),
            Call::Summarized(g) => model.group_checks(g, 1),
        };
        Self { code: model.code(), model, call, checks }
    }

    /// A whole stripe in format 1.
    pub fn whole(groups: &[Group]) -> Self {
        Self::new(Model::new(groups), Call::Whole)
    }

    /// A whole stripe in a format.
    pub fn in_format(groups: &[Group], format: Format) -> Self {
        Self::new(Model::in_format(groups, format), Call::Whole)
    }

    /// Sound shards for the call.
    pub fn stripe(&self, len: usize, rng: &mut Rng) -> Shards {
        let (model, stripe) = (&self.model, self.model.stripe(len, rng));
        match self.call {
            Call::Whole => stripe,
            Call::Local(g) => stripe[model.shards_of(g)].to_vec(),
            Call::Summarized(g) => [&stripe[model.shards_of(g)], &model.summary(g, &stripe)].concat(),
        }
    }

    pub fn correct(
        &self,
        shards: &mut [Vec<u8>],
        states: &[State],
        options: CorrectOptions,
        report: &mut Report,
    ) -> Result<(), Error> {
        let (states, report) = (Some(states), Some(report));
        match self.call {
            Call::Whole => self.code.correct(shards, states, options, report),
            Call::Local(g) => self.code.correct_local(g, shards, states, options, report),
            Call::Summarized(g) => self.code.correct_group(g, shards, states, options, report),
        }
    }

    /// Asserts that verification passes exactly when the checks left all hold.
    pub fn verifies_as_the_model(&self, shards: &[Vec<u8>], states: &[State]) {
        let lost = missing(states);
        let erasures = self.checks.span(&lost);
        let holds = |at| erasures.contains(&self.checks.syndrome(&column(shards, at), &lost));
        let expected = if erasures.rank() == self.checks.rows {
            Err(Error::NoChecks)
        } else if (0..shards[0].len()).all(holds) {
            Ok(())
        } else {
            Err(Error::Corrupt)
        };
        assert_eq!(self.code.verify(shards, Some(states)), expected, "{states:?} {:?}", self.model);
    }

    /// Asserts that the call ends as brute force does: status, bytes and report.
    pub fn agrees(&self, received: &[Vec<u8>], states: &[State], rules: Rules) -> Option<Verdict> {
        self.agrees_with(&BruteForce::new(&self.checks, states), received, states, rules)
    }

    pub fn agrees_with(
        &self,
        reference: &BruteForce,
        received: &[Vec<u8>],
        states: &[State],
        rules: Rules,
    ) -> Option<Verdict> {
        let (mut shards, mut report) = (received.to_vec(), Report::new());
        let status = self.correct(&mut shards, states, rules.options(), &mut report);
        let shown = if received[0].len() <= 16 { received } else { &[] };
        let case = (self.call, &self.model, states, rules, shown);
        let Ok(verdict) = reference.correct(received, rules) else {
            assert_eq!(status, Err(Error::Unrecoverable), "{case:?}");
            assert_same(&shards, received, case);
            return None;
        };
        let accepted = verdict.failed.is_empty();
        let expected = if accepted { Ok(()) } else { Err(Error::Uncorrectable) };
        assert_eq!(status, expected, "{} by rank: {case:?}", verdict.sectors_by_rank);
        assert_eq!(report.failed_sectors(), verdict.failed, "{case:?}");
        assert_eq!(report.failed_count(), verdict.failed.len() as u64, "{case:?}");
        assert_same(&shards, &verdict.shards, case);
        let own = self.checks.groups.last().unwrap().shards.end;
        assert_eq!(report.shard_bytes()[..own], verdict.shard_bytes[..own], "{case:?}");
        assert_eq!(report.corrected_bytes(), verdict.shard_bytes.iter().sum::<u64>(), "{case:?}");
        if let Some(spare) = verdict.spare_checks {
            assert_eq!(report.spare_checks(), spare as u64, "spare checks: {case:?}");
        }
        assert_eq!(report.group_outcomes().contains(&Outcome::Failed), !accepted, "{case:?}");
        assert_eq!(report.group_outcomes().len(), self.checks.groups.len());
        for (g, &outcome) in report.group_outcomes().iter().enumerate() {
            let bytes = &verdict.shard_bytes[self.checks.groups[g].shards.clone()];
            let expected = match (bytes.iter().any(|&count| count > 0), verdict.heavy[g]) {
                (false, _) => Outcome::Clean,
                (true, false) => Outcome::Local,
                (true, true) => Outcome::Global,
            };
            assert!(outcome == expected || outcome == Outcome::Failed, "{g} {outcome:?}: {case:?}");
        }
        Some(verdict)
    }

    /// Whether the model confirms that a sector has two explanations: two answers for one column, or the columns'
    /// answers and the rank method's. The library only points at a column to look at.
    fn has_two_explanations(&self, original: &[Vec<u8>], received: &[Vec<u8>], states: &[State], rules: Rules) -> bool {
        let (lost, len) = (missing(states), received[0].len());
        let by_columns = |bytes: Range<usize>| {
            let mut shards = part(received, bytes);
            self.correct(&mut shards, states, Rules::COLUMNS_ONLY.options(), &mut Report::new()).map(|()| shards)
        };
        let answers = |at| paper::global(&self.model, &column(received, at), &lost);
        let Ok(mended) = by_columns(0..len) else {
            return answers(Vec::from_iter(1..=len).partition_point(|&end| by_columns(0..end).is_ok())).len() > 1;
        };
        let present = || (0..received.len()).filter(|i| !lost.contains(i));
        let damaged = (0..len).filter(|&at| present().any(|i| received[i][at] != original[i][at]));
        let sample = damaged.take(self.checks.rows + 32);
        let bad = BruteForce::new(&self.checks, states).often_bad_shards(received, sample).filter(|_| rules.rank);
        let Some(bad) = bad else { return false };
        let blames_another = |&at: &usize| present().any(|i| !bad.contains(&i) && mended[i][at] != received[i][at]);
        (0..len).find(blames_another).is_some_and(|at| answers(at) == [column(&mended, at)])
    }

    /// Asserts that damage inside the promises is undone, but for sectors with two explanations, which must be left as
    /// they came. Returns the number of those.
    pub fn restores(&self, original: &[Vec<u8>], received: &[Vec<u8>], states: &[State], rules: Rules) -> usize {
        let (mut shards, mut report) = (received.to_vec(), Report::new());
        let status = self.correct(&mut shards, states, rules.options(), &mut report);
        let (case, mut expected) = ((self.call, &self.model, states), original.to_vec());
        assert_eq!(status.err(), (report.failed_count() > 0).then_some(Error::Uncorrectable));
        for &sector in report.failed_sectors() {
            let start = sector as usize * rules.sector;
            let bytes = start..original[0].len().min(start + rules.sector);
            let excused = self.call == Call::Whole
                && self.has_two_explanations(
                    &part(original, bytes.clone()),
                    &part(received, bytes.clone()),
                    states,
                    rules,
                );
            assert!(excused, "sector {sector} refused: {case:?}");
            for (expected, received) in expected.iter_mut().zip(received) {
                expected[bytes.clone()].copy_from_slice(&received[bytes.clone()]);
            }
        }
        assert_same(&shards, &expected, case);
        report.failed_sectors().len()
    }
}
