//! Locates silent errors sector by sector, then repairs through programs.

mod bounds;
mod column;
mod context;
mod grs;
mod pattern;
mod rank;
mod report;
mod request;
mod rows;
mod scratch;
mod sector;
mod settings;
mod tally;

pub use report::{BorrowedReport, Outcome, Report};
pub use request::Request;
pub use scratch::Scratch;
pub use settings::Settings;
pub use tally::{AnyReport, Tally};
