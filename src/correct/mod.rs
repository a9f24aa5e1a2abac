//! Locates silent errors sector by sector, then repairs through programs.

mod bounds;
mod column;
mod context;
mod errors;
mod explain;
mod lone;
mod pattern;
mod power_sums;
mod rank;
mod report;
mod request;
mod scratch;
mod sector;
mod settings;
mod tally;
mod values;

pub use report::{BorrowedReport, Outcome, Report};
pub use request::Request;
pub use scratch::Scratch;
pub use settings::Settings;
pub use tally::{AnyReport, Tally};
