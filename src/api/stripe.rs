//! The stripes of a batch.

use super::Code;
use crate::batch::{self, BatchOptions, Job, Needs, Parts};
use crate::correct::{CorrectOptions, Report, Reporter};
use crate::error::Result;
use crate::kernel::{Buffer, Buffers, Source};
use crate::plan::State;

/// One stripe of a batch, with its own result. Stripes may differ in length and in their missing shards.
#[derive(Debug)]
#[must_use]
pub struct Stripe<'a, B> {
    shards: &'a mut [B],
    states: Option<&'a [State]>,
    report: Option<&'a mut Report>,
    result: Result<()>,
}

impl<'a, B: Buffer> Stripe<'a, B> {
    /// A stripe whose shards are all present.
    pub fn new(shards: &'a mut [B]) -> Self {
        Self { shards, states: None, report: None, result: Ok(()) }
    }

    /// Tells verification and correction which shards are missing.
    pub fn with_states(self, states: &'a [State]) -> Self {
        Self { states: Some(states), ..self }
    }

    /// Asks correction for a report.
    pub fn with_report(self, report: &'a mut Report) -> Self {
        Self { report: Some(report), ..self }
    }

    /// How the last batch ended for this stripe.
    pub fn result(&self) -> Result<()> {
        self.result
    }
}

impl<B: Buffer + Send> Job for Stripe<'_, B> {
    fn open(&mut self, _needs: Needs, work: &mut dyn FnMut(Parts<'_>) -> Result<()>) -> Result<()> {
        let report = self.report.as_deref_mut().map(|report| report as &mut dyn Reporter);
        work(Parts { shards: &mut Buffers(self.shards), states: self.states, report })
    }

    fn set_result(&mut self, result: Result<()>) {
        self.result = result;
    }

    fn peek(&mut self, starts: &mut [usize]) -> usize {
        Buffers(self.shards).peek(starts)
    }
}

/// Work on many stripes. A stripe that fails does not affect the others, and the call returns the first failure.
impl Code {
    /// [`encode`](Self::encode) for every stripe.
    pub fn encode_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::run(&self.codec.encode, stripes, batch)
    }

    /// [`verify`](Self::verify) for every stripe.
    pub fn verify_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::verify(&self.codec, stripes, batch)
    }

    /// [`correct`](Self::correct) for every stripe. A pool's threads use workspaces of their own.
    pub fn correct_batch<B: Buffer + Send>(
        &self,
        stripes: &mut [Stripe<'_, B>],
        options: CorrectOptions<'_>,
        batch: BatchOptions<'_>,
    ) -> Result<()> {
        batch::correct(&self.codec, stripes, options, batch)
    }
}
