//! What the caller can choose about a correction.

use super::workspace::Workspace;
use crate::correct::{BorrowedReport, Settings};

/// Options for [`Code::correct`](crate::Code::correct) and its relatives.
///
/// ```
/// # use hierec::{Code, CorrectOptions, Error};
/// // With two checks, an error takes both, and none is left to confirm it.
/// let mut shards = [[0], [0], [9], [0], [0], [0]];
/// let careful = CorrectOptions::new().min_spare_checks(1);
/// assert_eq!(Code::isal(4, 2)?.correct(&mut shards, None, careful, None), Err(Error::Uncorrectable));
/// # hierec::Result::Ok(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
#[must_use]
pub struct CorrectOptions<'a> {
    pub(super) settings: Settings,
    pub(super) workspace: Option<&'a mut Workspace>,
    pub(super) report: Option<BorrowedReport<'a>>,
}

impl Default for CorrectOptions<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> CorrectOptions<'a> {
    /// Sectors of 4096 bytes, no cap, the rank method on, and corrections written.
    pub fn new() -> Self {
        Self { settings: Settings::DEFAULT, workspace: None, report: None }
    }

    /// The bytes of each shard that are corrected or refused together: 512 to 1 MiB. The last sector may be short.
    pub fn sector_size(mut self, bytes: usize) -> Self {
        self.settings.sector_size = bytes;
        self
    }

    /// Refuses a sector that needs more corrections than this in one column, so that more damage is detected. 0 only
    /// detects.
    pub fn max_errors(mut self, cap: u32) -> Self {
        self.settings.max_errors = cap as usize;
        self
    }

    /// Refuses a sector that fewer spare checks confirm: see [`Report::spare_checks`](crate::Report::spare_checks). The
    /// default is 0.
    pub fn min_spare_checks(mut self, checks: u64) -> Self {
        self.settings.min_spare_checks = checks;
        self
    }

    /// Whether to look for whole bad sectors past the bounds that hold for single columns.
    pub fn rank_method(mut self, on: bool) -> Self {
        self.settings.rank_method = on;
        self
    }

    /// Reports what would be done, and writes nothing. The shards may then be read-only.
    pub fn locate_only(mut self, on: bool) -> Self {
        self.settings.locate_only = on;
        self
    }

    /// Corrects every group alone, and ignores the checks between groups.
    pub fn local_only(mut self, on: bool) -> Self {
        self.settings.local_only = on;
        self
    }

    /// A report in the caller's own memory, for a call on one stripe that is given no other.
    pub fn report(mut self, report: BorrowedReport<'a>) -> Self {
        self.report = Some(report);
        self
    }

    /// Memory to work in, so that the call need not allocate.
    pub fn workspace(mut self, workspace: &'a mut Workspace) -> Self {
        self.workspace = Some(workspace);
        self
    }
}
