//! Fills in a report of either kind.

use super::report::{BorrowedReport, Outcome, Report};
use crate::allocation::refill;
use crate::error::Result;

/// Where a call's report goes.
#[derive(Debug, Default)]
pub enum AnyReport<'a> {
    #[default]
    None,
    Owned(&'a mut Report),
    Borrowed(BorrowedReport<'a>),
}

enum Outcomes<'a> {
    Typed(&'a mut [Outcome]),
    Numbered(&'a mut [u8]),
}

struct Totals<'a> {
    failed_count: &'a mut u64,
    corrected_bytes: &'a mut u64,
    spare_checks: &'a mut u64,
}

/// A report being filled in. Any of the lists may be short.
pub struct Tally<'a> {
    shard_bytes: &'a mut [u64],
    outcomes: Outcomes<'a>,
    failed_sectors: &'a mut [u64],
    /// `None` if no report is wanted.
    totals: Option<Totals<'a>>,
    has_accepted: bool,
    last_failed: Option<u64>,
}

/// The first `len` entries of a list, or all that it has, set to zero.
fn cleared<T: Copy + Default>(list: &mut [T], len: usize) -> &mut [T] {
    let len = len.min(list.len());
    list[..len].fill(T::default());
    &mut list[..len]
}

impl AnyReport<'_> {
    /// Clears the report, for a call that covers so many shards and groups.
    pub fn begin(&mut self, shards: usize, groups: usize) -> Result<Tally<'_>> {
        let (shard_bytes, outcomes, failed_sectors, mut totals): (&mut [u64], _, &mut [u64], _) = match self {
            Self::None => (&mut [], Outcomes::Typed(&mut []), &mut [], None),
            Self::Owned(Report {
                shard_bytes,
                outcomes,
                failed_sectors,
                failed_count,
                corrected_bytes,
                spare_checks,
            }) => {
                refill(shard_bytes, shards, 0)?;
                refill(outcomes, groups, Outcome::Clean)?;
                let totals = Totals { failed_count, corrected_bytes, spare_checks };
                (shard_bytes, Outcomes::Typed(outcomes), failed_sectors, Some(totals))
            }
            Self::Borrowed(report) => {
                let BorrowedReport {
                    shard_bytes,
                    outcomes,
                    failed_sectors,
                    failed_count,
                    corrected_bytes,
                    spare_checks,
                } = report;
                let totals = Totals { failed_count, corrected_bytes, spare_checks };
                (
                    cleared(shard_bytes, shards),
                    Outcomes::Numbered(cleared(outcomes, groups)),
                    failed_sectors,
                    Some(totals),
                )
            }
        };
        if let Some(totals) = &mut totals {
            (*totals.failed_count, *totals.corrected_bytes, *totals.spare_checks) = (0, 0, 0);
        }
        Ok(Tally { shard_bytes, outcomes, failed_sectors, totals, has_accepted: false, last_failed: None })
    }
}

impl Tally<'_> {
    pub fn has_failed(&self) -> bool {
        self.last_failed.is_some()
    }

    pub fn corrected(&mut self, shard: usize, bytes: u64) {
        if let Some(totals) = &mut self.totals {
            *totals.corrected_bytes += bytes;
        }
        if let Some(count) = self.shard_bytes.get_mut(shard) {
            *count += bytes;
        }
    }

    pub fn outcome(&mut self, group: usize, outcome: Outcome) {
        match &mut self.outcomes {
            Outcomes::Typed(list) => list.get_mut(group).into_iter().for_each(|worst| *worst = outcome.max(*worst)),
            Outcomes::Numbered(list) => {
                list.get_mut(group).into_iter().for_each(|worst| *worst = (outcome as u8).max(*worst))
            }
        }
    }

    pub fn accepted(&mut self, spare_checks: u64) {
        if let Some(Totals { spare_checks: least, .. }) = &mut self.totals {
            **least = if self.has_accepted { spare_checks.min(**least) } else { spare_checks };
        }
        self.has_accepted = true;
    }

    /// Sectors come in ascending order. One that fails in several groups counts once.
    pub fn failed(&mut self, sector: u64) {
        if self.last_failed.replace(sector) != Some(sector)
            && let Some(totals) = &mut self.totals
        {
            if let Some(entry) = self.failed_sectors.get_mut(*totals.failed_count as usize) {
                *entry = sector;
            }
            *totals.failed_count += 1;
        }
    }

    /// An empty report for `sectors` later sectors of the same call, or other groups of the last, to `merge` back.
    pub fn sibling(&self, sectors: usize) -> Result<Report> {
        Report::with_failed_capacity(self.failed_sectors.len().min(sectors).max(1))
    }

    /// Adds the tally of a sibling.
    pub fn merge(&mut self, later: Tally<'_>) {
        let (Outcomes::Typed(outcomes), Some(totals)) = (later.outcomes, later.totals) else {
            unreachable!("a sibling owns its report");
        };
        later.shard_bytes.iter().enumerate().for_each(|(shard, &bytes)| self.corrected(shard, bytes));
        outcomes.iter().enumerate().for_each(|(group, &outcome)| self.outcome(group, outcome));
        if later.has_accepted {
            self.accepted(*totals.spare_checks);
        }
        let listed = later.failed_sectors.len().min(*totals.failed_count as usize);
        later.failed_sectors[..listed].iter().for_each(|&sector| self.failed(sector));
        if let Some(own) = &mut self.totals {
            *own.failed_count += *totals.failed_count - listed as u64;
        }
        self.last_failed = later.last_failed.or(self.last_failed);
    }
}
