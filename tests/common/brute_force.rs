//! What correction must do, found by trying every set of places that the bounds allow.

use super::field::{Span, System, is_zero};
use super::model::Checks;
use super::{Shards, column, missing, subsets, with_state};
use hierec::{CorrectOptions, Error, State};
use std::cell::OnceCell;
use std::collections::BTreeSet;

/// The caller's choices that bear on the answer.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub sector: usize,
    pub cap: Option<usize>,
    pub rank: bool,
    pub min_spare: usize,
}

impl Rules {
    pub const DEFAULT: Self = Self { sector: 4096, cap: None, rank: true, min_spare: 0 };
    pub const COLUMNS_ONLY: Self = Self { rank: false, ..Self::DEFAULT };

    pub fn options<'a>(self) -> CorrectOptions<'a> {
        let options = CorrectOptions::new()
            .sector_size(self.sector)
            .rank_method(self.rank)
            .min_spare_checks(self.min_spare as u64);
        match self.cap {
            Some(cap) => options.max_errors(cap as u32),
            None => options,
        }
    }
}

/// The wrong bytes of one column: each a shard and what was added to it.
pub type Errors = Vec<(usize, u8)>;

/// Whether each of the ρ shards of `bad` is wrong in at least ρ + 16 of `columns`.
fn in_many_columns<'a>(bad: &[usize], columns: impl Iterator<Item = &'a Errors> + Clone) -> bool {
    bad.iter().all(|&i| columns.clone().flatten().filter(|error| error.0 == i).count() >= bad.len() + 16)
}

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
    candidates: OnceCell<Vec<(Vec<usize>, System)>>,
}

impl<'a> BruteForce<'a> {
    pub fn new(checks: &'a Checks, states: &'a [State]) -> Self {
        let lost = missing(states);
        let erasures = checks.span(&lost);
        Self { checks, states, lost, erasures, candidates: OnceCell::new() }
    }

    fn candidates(&self) -> &[(Vec<usize>, System)] {
        let with_equations = |set: Vec<usize>| (set.clone(), self.equations(&set));
        self.candidates.get_or_init(|| self.allowed_places().into_iter().map(with_equations).collect())
    }

    /// The shards of a group that may be blamed.
    fn present(&self, g: usize) -> Vec<usize> {
        self.checks.groups[g].shards.clone().filter(|&i| self.states[i] == State::Present).collect()
    }

    fn lost_in(&self, g: usize) -> usize {
        self.checks.groups[g].shards.clone().filter(|i| self.lost.contains(i)).count()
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
        self.candidates().iter().filter_map(answer).collect()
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

    /// The rank method's bad shards, and their errors in each column.
    fn by_rank(&self, syndromes: &[Vec<u8>]) -> Option<(Vec<usize>, Vec<Errors>)> {
        let bad = self.bad_shards(syndromes)?;
        let system = self.equations(&bad);
        let errors = |syndrome: &Vec<u8>| {
            let values = bad.iter().copied().zip(system.solve(syndrome).unwrap());
            values.filter(|&(_, value)| value != 0).collect()
        };
        let columns = syndromes.iter().map(errors).collect();
        Some((bad, columns))
    }

    fn syndromes(&self, received: &[Vec<u8>], columns: impl Iterator<Item = usize>) -> Shards {
        columns.map(|at| self.erasures.reduce(&self.checks.syndrome(&column(received, at), &self.lost))).collect()
    }

    /// The bad shards that the rank method finds in `columns`, if each is wrong in many of them.
    pub fn often_bad_shards(&self, received: &[Vec<u8>], columns: impl Iterator<Item = usize>) -> Option<Vec<usize>> {
        let (bad, errors) = self.by_rank(&self.syndromes(received, columns))?;
        in_many_columns(&bad, errors.iter()).then_some(bad)
    }

    /// The errors in each column of a sector, and the bad shards if it took the rank method.
    fn locate(
        &self,
        syndromes: &[Vec<u8>],
        rules: Rules,
        ambiguous: &mut usize,
    ) -> Option<(Vec<Errors>, Option<Vec<usize>>)> {
        let cap = rules.cap.unwrap_or(usize::MAX);
        let answers: Vec<Vec<Errors>> = syndromes.iter().map(|syndrome| self.answers(syndrome)).collect();
        *ambiguous += answers.iter().filter(|answers| answers.len() > 1).count();
        let ranked = self.by_rank(syndromes).filter(|(bad, _)| rules.rank && bad.len() <= cap);
        let is_unanswered = |answers: &Vec<Errors>| match &answers[..] {
            [errors] => errors.len() > cap,
            answers => answers.is_empty(),
        };
        if answers.iter().any(is_unanswered) {
            return ranked.map(|(bad, columns)| (columns, Some(bad)));
        }
        let sole: Vec<Errors> = answers.iter().filter(|answers| answers.len() == 1).flatten().cloned().collect();
        if sole.len() == syndromes.len() {
            let contested =
                ranked.is_some_and(|(bad, columns)| columns != sole && in_many_columns(&bad, columns.iter()));
            return (!contested).then_some((sole, None));
        }
        // The rank method may only choose among the columns' answers, and needs many sole ones behind it.
        let (bad, columns) = ranked?;
        (self.is_within_bounds(&bad) && in_many_columns(&bad, sole.iter())).then_some((columns, Some(bad)))
    }

    fn is_within_bounds(&self, places: &[usize]) -> bool {
        self.candidates().iter().any(|(allowed, _)| allowed == places)
    }

    /// A sector's spare checks, and which groups are heavy. An error spends two checks, unless only the rank
    /// method reaches that many: then a bad shard spends one.
    fn account(&self, columns: &[Errors], bad: Option<&[usize]>) -> (usize, Vec<bool>) {
        let past_bounds = bad.filter(|bad| !self.is_within_bounds(bad));
        let count = |shards: &std::ops::Range<usize>| match past_bounds {
            Some(bad) => bad.iter().filter(|i| shards.contains(i)).count(),
            None => columns.iter().map(|errors| errors.iter().filter(|e| shards.contains(&e.0)).count()).max().unwrap(),
        };
        let price = if past_bounds.is_some() { 1 } else { 2 };
        let mut spare = self.checks_left().saturating_sub(price * count(&(0..self.states.len())));
        let mut heavy = vec![];
        for (g, group) in self.checks.groups.iter().enumerate() {
            let (errors, lost) = (count(&group.shards), self.lost_in(g));
            if errors > 0 || self.states[group.shards.clone()].contains(&State::Rebuild) {
                spare = spare.min(group.reach.saturating_sub(lost + price * errors));
            }
            heavy.push(errors > 0 && 2 * errors + lost > group.local && group.reach > group.local);
        }
        (spare, heavy)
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
            let located = self.locate(&self.syndromes(received, sector.clone()), rules, &mut verdict.ambiguous_columns);
            let accounted = located.map(|(columns, bad)| (self.account(&columns, bad.as_deref()), columns, bad));
            let Some(((spare, heavy), columns, bad)) = accounted.filter(|((spare, _), ..)| *spare >= rules.min_spare)
            else {
                verdict.failed.push((start / rules.sector) as u64);
                continue;
            };
            verdict.heavy.iter_mut().zip(heavy).for_each(|(ever, now)| *ever |= now);
            verdict.spare_checks = Some(verdict.spare_checks.map_or(spare, |least| least.min(spare)));
            verdict.sectors_by_rank += usize::from(bad.is_some());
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
