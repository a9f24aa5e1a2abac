//! The stripes of a batch.

use crate::correct::{AnyReport, BorrowedReport, Report};
use crate::error::Result;
use crate::kernel::Buffer;
use crate::plan::State;

/// One stripe of a batch, with its own result. Stripes may differ in length and in their missing shards.
///
/// ```
/// # use hierec::{BatchOptions, Code, Error, Stripe};
/// let (mut sound, mut damaged) = ([[0; 512]; 6], [[0; 512]; 6]);
/// damaged[1][7] = 1;
/// let mut stripes = [Stripe::new(&mut sound), Stripe::new(&mut damaged)];
/// assert!(Code::isal(4, 2)?.verify_batch(&mut stripes, BatchOptions::new()).is_err());
/// assert_eq!(stripes.map(|stripe| stripe.result()), [Ok(()), Err(Error::Corrupt)]);
/// # hierec::Result::Ok(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Stripe<'a, B> {
    pub(super) shards: &'a mut [B],
    pub(super) states: Option<&'a [State]>,
    pub(super) report: AnyReport<'a>,
    pub(super) result: Result<()>,
}

impl<'a, B: Buffer> Stripe<'a, B> {
    /// A stripe whose shards are all present.
    pub fn new(shards: &'a mut [B]) -> Self {
        Self { shards, states: None, report: AnyReport::None, result: Ok(()) }
    }

    /// Tells verification and correction which shards are missing.
    pub fn with_states(self, states: &'a [State]) -> Self {
        Self { states: Some(states), ..self }
    }

    /// Asks correction for a report.
    pub fn with_report(self, report: &'a mut Report) -> Self {
        Self { report: AnyReport::Owned(report), ..self }
    }

    /// Asks correction for a report in the caller's own memory instead.
    pub fn with_borrowed_report(self, report: BorrowedReport<'a>) -> Self {
        Self { report: AnyReport::Borrowed(report), ..self }
    }

    /// How the last batch ended for this stripe.
    pub fn result(&self) -> Result<()> {
        self.result
    }
}
