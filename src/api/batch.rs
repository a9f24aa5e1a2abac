//! Work on many stripes.

use super::code::Code;
use super::options::CorrectOptions;
use crate::batch::{self, BatchOptions, Stripe};
use crate::error::{Error, Result, ensure};
use crate::kernel::Buffer;

/// Work on many stripes. A stripe that fails does not affect the others, and the call returns the first failure.
impl Code {
    /// [`encode`](Self::encode) for every stripe. [`BatchOptions`] has an example.
    pub fn encode_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::run(&self.codec.encode, stripes, batch)
    }

    /// [`verify`](Self::verify) for every stripe. [`Stripe`] has an example.
    pub fn verify_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::verify(&self.codec, stripes, batch)
    }

    /// [`correct`](Self::correct) for every stripe, each with its own report. A pool's threads use workspaces of their own.
    ///
    /// ```
    /// # use hierec::{BatchOptions, Code, CorrectOptions, Report, Stripe};
    /// let (mut shards, mut report) = ([[0; 512]; 6], Report::new());
    /// shards[4][17] = 1;
    /// let mut stripes = [Stripe::new(&mut shards).with_report(&mut report)];
    /// Code::isal(4, 2)?.correct_batch(&mut stripes, CorrectOptions::new(), BatchOptions::new())?;
    /// assert_eq!(report.corrected_bytes(), 1);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn correct_batch<B: Buffer + Send>(
        &self,
        stripes: &mut [Stripe<'_, B>],
        options: CorrectOptions<'_>,
        batch: BatchOptions<'_>,
    ) -> Result<()> {
        ensure(options.report.is_none(), Error::Option)?;
        batch::correct(
            &self.codec,
            stripes,
            options.settings,
            options.workspace.map(|workspace| &mut workspace.0),
            batch,
        )
    }
}
