//! What correction must do, found by trying every set of places that the bounds allow.

use super::field::{Span, System, is_zero};
use super::model::Checks;
use super::{Shards, column, missing, subsets, with_state};
use hierec::{CorrectOptions, Error, State};
use std::collections::BTreeSet;

/// The caller's choices that bear on the answer.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub sector: usize,
    pub cap: Option<usize>,
    pub rank: bool,
}

impl Rules {
    pub const DEFAULT: Self = Self { sector: 4096, cap: None, rank: true };
    pub const COLUMNS_ONLY: Self = Self { rank: false, ..Self::DEFAULT };

    pub fn options<'a>(self) -> CorrectOptions<'a> {
        let options = CorrectOptions::new().sector_size(self.sector).rank_method(self.rank);
        match self.cap {
            Some(cap) => options.max_errors(cap as u32),
            None => options,
        }
    }
}

/// The wrong bytes of one column: each a shard and what was added to it.
pub type Errors = Vec<(usize, u8)>;

/// The shards and the figures that a call must end with.
#[derive(Debug)]
pub struct Verdict {
    pub shards: Shards,
    pub shard_bytes: Vec<u64>,
    pub failed: Vec<u64>,
    /// `None` when no sector is accepted.
    pub spare_checks: Option<usize>,
    /// For each group, whether its errors passed its local bound while the call saw checks between groups.
    pub heavy: Vec<bool>,
    pub sectors_by_rank: usize,
    pub ambiguous_columns: usize,
}

/// A decoder for one pattern of missing shards.
pub struct BruteForce<'a> {
    checks: &'a Checks,
    states: &'a [State],
    lost: Vec<usize>,
    erasures: Span,
    /// Each allowed set of places, with the equations for its error values.
    candidates: Vec<(Vec<usize>, System)>,
}

impl<'a> BruteForce<'a> {
    pub fn new(checks: &'a Checks, states: &'a [State]) -> Self {
        let lost = missing(states);
        let erasures = checks.span(&lost);
        let mut decoder = Self { checks, states, lost, erasures, candidates: vec![] };
        let places = decoder.allowed_places().into_iter();
        decoder.candidates = places.map(|set| (set.clone(), decoder.equations(&set))).collect();
        decoder
    }

    fn present(&self, g: usize) -> Vec<usize> {
        self.checks.groups[g].shards.clone().filter(|i| !self.lost.contains(i)).collect()
    }

    fn lost_in(&self, g: usize) -> usize {
        self.checks.groups[g].shards.len() - self.present(g).len()
    }

    fn check_column(&self, shard: usize) -> Vec<u8> {
        self.erasures.reduce(&self.checks.columns[shard])
    }

    fn checks_left(&self) -> usize {
        self.checks.rows - self.erasures.rank()
    }

    fn equations(&self, places: &[usize]) -> System {
        let columns: Shards = places.iter().map(|&i| self.check_column(i)).collect();
        System::new(self.checks.rows, &columns)
    }

    /// Any one group may use its reach while the others keep to their local bounds. If erasures
    /// alone rule that out, each group still has what is left of its local bound.
    fn allowed_places(&self) -> BTreeSet<Vec<usize>> {
        let groups = &self.checks.groups;
        let room = |heavy: Option<usize>, g: usize| {
            let bound = if heavy == Some(g) { groups[g].reach } else { groups[g].local };
            bound.checked_sub(self.lost_in(g)).map(|left| left / 2)
        };
        let all = 0..groups.len();
        let with_heavy = |h| all.clone().map(|g| room(Some(h), g)).collect::<Option<Vec<_>>>();
        let mut budgets: Vec<_> = all.clone().filter_map(with_heavy).collect();
        budgets.push(all.clone().map(|g| room(None, g).unwrap_or(0)).collect());
        let sets_within = |budget: Vec<usize>| {
            all.clone().fold(vec![vec![]], |sets: Vec<Vec<usize>>, g| {
                let own = (0..=budget[g]).flat_map(|size| subsets(&self.present(g), size));
                let joined = own.flat_map(|own| sets.iter().map(move |s| [&s[..], &own].concat()));
                joined.collect()
            })
        };
        budgets.into_iter().flat_map(sets_within).collect()
    }

    /// Every explanation of a syndrome within the bounds.
    fn answers(&self, syndrome: &[u8]) -> Vec<Errors> {
        if is_zero(syndrome) {
            return vec![vec![]];
        }
        let answer = |(places, system): &(Vec<usize>, System)| {
            let values = system.solve(syndrome).filter(|values| !values.contains(&0))?;
            Some(places.iter().copied().zip(values).collect())
        };
        self.candidates.iter().filter_map(answer).collect()
    }

    /// The rank method: the bad shards of a sector, if its syndromes name them.
    fn bad_shards(&self, syndromes: &[Vec<u8>]) -> Option<Vec<usize>> {
        let stack = Span::of(self.checks.rows, syndromes);
        let present = (0..self.checks.groups.len()).flat_map(|g| self.present(g));
        let covered = present.filter(|&i| !is_zero(&self.check_column(i)));
        let bad: Vec<_> = covered.filter(|&i| stack.contains(&self.check_column(i))).collect();
        let named = bad.len() == stack.rank() && self.equations(&bad).kernel.is_empty();
        (named && stack.rank() < self.checks_left()).then_some(bad)
    }

    /// The errors in each column of a sector, and the bad shards if it took the rank method.
    fn locate(
        &self,
        syndromes: &[Vec<u8>],
        rules: Rules,
        ambiguous: &mut usize,
    ) -> Option<(Vec<Errors>, Option<Vec<usize>>)> {
        let cap = rules.cap.unwrap_or(usize::MAX);
        let sole_answer = |syndrome: &Vec<u8>| {
            let mut answers = self.answers(syndrome);
            *ambiguous += usize::from(answers.len() > 1);
            answers.pop().filter(|errors| answers.is_empty() && errors.len() <= cap)
        };
        if let Some(columns) = syndromes.iter().map(sole_answer).collect() {
            return Some((columns, None));
        }
        let bad = self.bad_shards(syndromes).filter(|bad| rules.rank && bad.len() <= cap)?;
        let system = self.equations(&bad);
        let errors = |syndrome: &Vec<u8>| {
            let values = bad.iter().copied().zip(system.solve(syndrome).unwrap());
            values.filter(|&(_, value)| value != 0).collect()
        };
        let columns: Vec<Errors> = syndromes.iter().map(errors).collect();
        // While every column has some answer, the rank method may only choose among those, and needs many columns for it.
        let is_unanswered = |syndrome: &Vec<u8>| match &self.answers(syndrome)[..] {
            [errors] => errors.len() > cap,
            answers => answers.is_empty(),
        };
        let often_wrong = |&i: &usize| columns.iter().flatten().filter(|error| error.0 == i).count() > bad.len();
        let confirmed = self.is_within_bounds(&bad) && bad.iter().all(often_wrong);
        (confirmed || syndromes.iter().any(is_unanswered)).then_some((columns, Some(bad)))
    }

    fn is_within_bounds(&self, places: &[usize]) -> bool {
        self.candidates.iter().any(|(allowed, _)| allowed == places)
    }

    /// Enters an accepted sector's spare checks and heavy groups. An error spends two checks, unless only the rank
    /// method reaches that many: then a bad shard spends one.
    fn account(&self, columns: &[Errors], bad: Option<&[usize]>, verdict: &mut Verdict) {
        let past_bounds = bad.filter(|bad| !self.is_within_bounds(bad));
        let count = |shards: &std::ops::Range<usize>| match past_bounds {
            Some(bad) => bad.iter().filter(|i| shards.contains(i)).count(),
            None => columns.iter().map(|errors| errors.iter().filter(|e| shards.contains(&e.0)).count()).max().unwrap(),
        };
        let price = if past_bounds.is_some() { 1 } else { 2 };
        let mut spare = self.checks_left().saturating_sub(price * count(&(0..self.states.len())));
        for (g, group) in self.checks.groups.iter().enumerate() {
            let (errors, lost) = (count(&group.shards), self.lost_in(g));
            if errors > 0 || self.states[group.shards.clone()].contains(&State::Rebuild) {
                spare = spare.min(group.reach.saturating_sub(lost + price * errors));
            }
            verdict.heavy[g] |= errors > 0 && 2 * errors + lost > group.local && group.reach > group.local;
        }
        verdict.spare_checks = Some(verdict.spare_checks.map_or(spare, |least| least.min(spare)));
        verdict.sectors_by_rank += usize::from(bad.is_some());
    }

    pub fn correct(&self, received: &[Vec<u8>], rules: Rules) -> Result<Verdict, Error> {
        if !self.checks.determine(&self.lost, &with_state(self.states, State::Rebuild)) {
            return Err(Error::Unrecoverable);
        }
        let mut verdict = Verdict {
            shards: received.to_vec(),
            shard_bytes: vec![0; received.len()],
            failed: vec![],
            spare_checks: None,
            heavy: vec![false; self.checks.groups.len()],
            sectors_by_rank: 0,
            ambiguous_columns: 0,
        };
        let syndrome = |shards: &[Vec<u8>], at| self.checks.syndrome(&column(shards, at), &self.lost);
        let (len, rebuild) = (received[0].len(), self.checks.system(&self.lost));
        for start in (0..len).step_by(rules.sector) {
            let sector = start..len.min(start + rules.sector);
            let syndromes: Shards = sector.clone().map(|at| self.erasures.reduce(&syndrome(received, at))).collect();
            let Some((columns, bad)) = self.locate(&syndromes, rules, &mut verdict.ambiguous_columns) else {
                verdict.failed.push((start / rules.sector) as u64);
                continue;
            };
            self.account(&columns, bad.as_deref(), &mut verdict);
            for (at, errors) in sector.zip(columns) {
                for (i, value) in errors {
                    verdict.shards[i][at] ^= value;
                    verdict.shard_bytes[i] += 1;
                }
                let values = rebuild.solve(&syndrome(&verdict.shards, at)).unwrap();
                for (&i, value) in self.lost.iter().zip(values) {
                    if self.states[i] == State::Rebuild {
                        verdict.shards[i][at] = value;
                    }
                }
            }
        }
        Ok(verdict)
    }
}
