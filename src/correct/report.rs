//! What a correction tells its caller.

use crate::allocation::grow;
use crate::error::Result;

/// The worst that happened to a group in any sector. Rebuilding a missing shard does not count.
///
/// ```
/// # use hierec::{Code, CorrectOptions, Outcome, Report};
/// let (code, mut report) = (Code::isal(4, 2)?, Report::new());
/// let mut shards = [[0], [0], [9], [0], [0], [0]];
/// code.correct(&mut shards, None, CorrectOptions::new(), Some(&mut report))?;
/// assert_eq!(report.group_outcomes(), [Outcome::Local]);
/// # hierec::Result::Ok(())
/// ```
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

/// A report in the caller's own memory, which never allocates. It holds what a [`Report`] does.
///
/// A list may be empty or short: entries past its end are dropped. Nothing is written if the call's input is wrong.
///
/// ```
/// # use hierec::{BorrowedReport, Code, CorrectOptions};
/// let (code, mut shards) = (Code::isal(4, 2)?, [[0; 512]; 6]);
/// shards[3][100] = 1;
/// let (mut shard_bytes, [mut failed, mut corrected, mut spare]) = ([0; 6], [0; 3]);
/// let report = BorrowedReport::new(&mut failed, &mut corrected, &mut spare).shard_bytes(&mut shard_bytes);
/// code.correct(&mut shards, None, CorrectOptions::new().report(report), None)?;
/// assert_eq!((shard_bytes, corrected), ([0, 0, 0, 1, 0, 0], 1));
/// # hierec::Result::Ok(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct BorrowedReport<'a> {
    pub(super) shard_bytes: &'a mut [u64],
    pub(super) outcomes: &'a mut [u8],
    pub(super) failed_sectors: &'a mut [u64],
    pub(super) failed_count: &'a mut u64,
    pub(super) corrected_bytes: &'a mut u64,
    pub(super) spare_checks: &'a mut u64,
}

impl<'a> BorrowedReport<'a> {
    /// The totals, and no lists.
    pub fn new(failed_count: &'a mut u64, corrected_bytes: &'a mut u64, spare_checks: &'a mut u64) -> Self {
        Self {
            shard_bytes: &mut [],
            outcomes: &mut [],
            failed_sectors: &mut [],
            failed_count,
            corrected_bytes,
            spare_checks,
        }
    }

    /// Room for each shard's corrected bytes.
    pub fn shard_bytes(self, shard_bytes: &'a mut [u64]) -> Self {
        Self { shard_bytes, ..self }
    }

    /// Room for each group's [`Outcome`], as its number.
    pub fn group_outcomes(self, outcomes: &'a mut [u8]) -> Self {
        Self { outcomes, ..self }
    }

    /// Room for the numbers of the first refused sectors.
    pub fn failed_sectors(self, failed_sectors: &'a mut [u64]) -> Self {
        Self { failed_sectors, ..self }
    }
}

/// What a correction found. It can be used again, and then allocates only if the stripe is wider.
///
/// ```
/// # use hierec::{Code, CorrectOptions, Report};
/// let (code, mut shards) = (Code::isal(10, 4)?, vec![vec![0; 8192]; 14]);
/// shards[2][5000] = 0x40;
/// let mut report = Report::new();
/// code.correct(&mut shards, None, CorrectOptions::new(), Some(&mut report))?;
/// assert_eq!((report.shard_bytes()[2], report.spare_checks()), (1, 2));
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) shard_bytes: Vec<u64>,
    pub(super) outcomes: Vec<Outcome>,
    pub(super) failed_sectors: Vec<u64>,
    pub(super) failed_count: u64,
    pub(super) corrected_bytes: u64,
    pub(super) spare_checks: u64,
}

impl Default for Report {
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for Report {
    fn eq(&self, other: &Self) -> bool {
        (&self.shard_bytes, &self.outcomes, self.failed_sectors(), self.failed_count, self.spare_checks)
            == (&other.shard_bytes, &other.outcomes, other.failed_sectors(), other.failed_count, other.spare_checks)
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
        Self {
            shard_bytes: Vec::new(),
            outcomes: Vec::new(),
            failed_sectors,
            failed_count: 0,
            corrected_bytes: 0,
            spare_checks: 0,
        }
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
        &self.failed_sectors[..self.failed_sectors.len().min(self.failed_count as usize)]
    }

    /// How many sectors were refused, listed or not.
    pub fn failed_count(&self) -> u64 {
        self.failed_count
    }

    /// The sum of [`shard_bytes`](Self::shard_bytes).
    pub fn corrected_bytes(&self) -> u64 {
        self.corrected_bytes
    }

    /// The fewest checks that confirmed an accepted sector, beyond those that were spent on mending it. It is 0 if no
    /// sector was accepted.
    pub fn spare_checks(&self) -> u64 {
        self.spare_checks
    }
}
