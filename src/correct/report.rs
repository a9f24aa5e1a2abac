//! What a correction tells its caller.

use crate::error::Result;
use crate::memory::{grow, refill};

/// The worst that happened to a group in any sector. Rebuilding a missing shard does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[repr(u8)]
pub enum Outcome {
    /// No error was found.
    Clean = 0,
    /// Errors were corrected with the group's own checks.
    Local = 1,
    /// Errors past its local bound were corrected with the other groups' help.
    Global = 2,
    /// It took part in a sector that was refused.
    Failed = 3,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub failed_count: u64,
    pub corrected_bytes: u64,
    /// `None` until a sector is accepted.
    pub spare_checks: Option<u64>,
    last_failed: Option<u64>,
}

/// A report being filled in, in memory that may be a C caller's. Any of the lists may be empty.
#[derive(Default)]
pub struct Tally<'a> {
    pub shard_bytes: &'a mut [u64],
    pub outcomes: &'a mut [Outcome],
    pub failed_sectors: &'a mut [u64],
    pub totals: Totals,
}

/// Something that takes a report.
pub trait Reporter {
    /// Clears the report, for a call that covers so many shards and groups.
    fn begin(&mut self, shards: usize, groups: usize) -> Result<Tally<'_>>;
    fn finish(&mut self, totals: Totals);
}

impl Tally<'_> {
    pub fn corrected(&mut self, shard: usize, bytes: u64) {
        self.totals.corrected_bytes += bytes;
        if let Some(count) = self.shard_bytes.get_mut(shard) {
            *count += bytes;
        }
    }

    pub fn outcome(&mut self, group: usize, outcome: Outcome) {
        if let Some(worst) = self.outcomes.get_mut(group) {
            *worst = outcome.max(*worst);
        }
    }

    pub fn accepted(&mut self, spare_checks: u64) {
        self.totals.spare_checks = Some(self.totals.spare_checks.map_or(spare_checks, |least| least.min(spare_checks)));
    }

    /// Sectors come in ascending order. One that fails in several groups counts once.
    pub fn failed(&mut self, sector: u64) {
        if self.totals.last_failed.replace(sector) != Some(sector) {
            if let Some(place) = self.failed_sectors.get_mut(self.totals.failed_count as usize) {
                *place = sector;
            }
            self.totals.failed_count += 1;
        }
    }

    /// An empty report for a later part of the same call, to `merge` back.
    pub fn sibling(&self, sectors: usize) -> Result<Report> {
        Report::with_failed_capacity(self.failed_sectors.len().min(sectors).max(1))
    }

    pub fn merge(&mut self, later: &Report) {
        later.shard_bytes.iter().enumerate().for_each(|(shard, &bytes)| self.corrected(shard, bytes));
        later.outcomes.iter().enumerate().for_each(|(group, &outcome)| self.outcome(group, outcome));
        later.totals.spare_checks.into_iter().for_each(|spare| self.accepted(spare));
        later.failed_sectors().iter().for_each(|&sector| self.failed(sector));
        self.totals.failed_count += later.totals.failed_count - later.failed_sectors().len() as u64;
        self.totals.last_failed = later.totals.last_failed.or(self.totals.last_failed);
    }
}

/// What a correction found. It can be used again, and then allocates only if the stripe is wider.
#[derive(Clone, Debug)]
pub struct Report {
    shard_bytes: Vec<u64>,
    outcomes: Vec<Outcome>,
    failed_sectors: Vec<u64>,
    totals: Totals,
}

impl Default for Report {
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for Report {
    fn eq(&self, other: &Self) -> bool {
        (&self.shard_bytes, &self.outcomes, self.failed_sectors(), self.totals)
            == (&other.shard_bytes, &other.outcomes, other.failed_sectors(), other.totals)
    }
}

impl Eq for Report {}

impl Report {
    /// A report that lists the first 1024 refused sectors.
    pub fn new() -> Self {
        Self::with_list(vec![0; 1024])
    }

    /// A report that lists the first `capacity` refused sectors.
    pub fn with_failed_capacity(capacity: usize) -> Result<Self> {
        let mut list = Vec::new();
        grow(&mut list, capacity, 0)?;
        Ok(Self::with_list(list))
    }

    fn with_list(failed_sectors: Vec<u64>) -> Self {
        Self { shard_bytes: Vec::new(), outcomes: Vec::new(), failed_sectors, totals: Totals::default() }
    }

    /// For each shard of the call, how many of its bytes were corrected. Rebuilt bytes do not count.
    pub fn shard_bytes(&self) -> &[u64] {
        &self.shard_bytes
    }

    /// What happened to each group of the call.
    pub fn group_outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// The numbers of the first refused sectors, in ascending order. Sector n starts at byte n × the sector size.
    pub fn failed_sectors(&self) -> &[u64] {
        &self.failed_sectors[..self.failed_sectors.len().min(self.totals.failed_count as usize)]
    }

    /// How many sectors were refused, listed or not.
    pub fn failed_count(&self) -> u64 {
        self.totals.failed_count
    }

    /// The sum of [`shard_bytes`](Self::shard_bytes).
    pub fn corrected_bytes(&self) -> u64 {
        self.totals.corrected_bytes
    }

    /// The fewest checks that confirmed an accepted sector, beyond those that were spent on mending it. It is 0 if no
    /// sector was accepted.
    pub fn spare_checks(&self) -> u64 {
        self.totals.spare_checks.unwrap_or(0)
    }
}

impl Reporter for Report {
    fn begin(&mut self, shards: usize, groups: usize) -> Result<Tally<'_>> {
        refill(&mut self.shard_bytes, shards, 0)?;
        refill(&mut self.outcomes, groups, Outcome::Clean)?;
        self.totals = Totals::default();
        let Self { shard_bytes, outcomes, failed_sectors, totals } = self;
        Ok(Tally { shard_bytes, outcomes, failed_sectors, totals: *totals })
    }

    fn finish(&mut self, totals: Totals) {
        self.totals = totals;
    }
}
