//! Locates silent errors sector by sector, then repairs through programs.

mod bounds;
mod column;
mod grs;
mod options;
mod places;
mod report;
mod sector;
mod sheet;
mod workspace;

pub use options::{CorrectOptions, Settings};
pub use report::{Outcome, Report, Reporter, Tally, Totals};
pub use workspace::{Correction, Workspace};
