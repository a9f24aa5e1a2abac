//! What the caller can choose about a correction.

use crate::error::{Error, Result, ensure};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub sector_size: usize,
    pub max_errors: usize,
    pub min_spare_checks: u64,
    pub rank_method: bool,
    pub locate_only: bool,
    pub local_only: bool,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        sector_size: 4096,
        max_errors: usize::MAX,
        min_spare_checks: 0,
        rank_method: true,
        locate_only: false,
        local_only: false,
    };

    pub fn check_sector_size(size: usize) -> Result<()> {
        ensure((512..=1 << 20).contains(&size), Error::SectorSize)
    }
}
