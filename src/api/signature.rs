//! Signatures of shards, and what a stripe's signatures tell.

use super::code::Code;
use super::options::CorrectOptions;
use super::plan::Plan;
use crate::allocation::{collect, filled};
use crate::correct::BorrowedReport;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Kernel, SIGNATURE_LEN, Shard};
use crate::plan::State;

/// Continues a shard's signature, which starts as zeros, over more of its bytes. It does not allocate.
///
/// The signature is the remainder of the bytes modulo X^256 + X^192 + X^128 + 0xd3. That map is linear, so the signatures of
/// a stripe's shards are a stripe of the same code, which [`Code::locate`] checks. Zeros at the end change a signature, so
/// sign a short shard with its padding. It is no defence against an attacker.
///
/// It fails only if `HIEREC_KERNEL` or `HIEREC_PROFILE` is wrong. They are read until a call has succeeded.
///
/// ```
/// let (mut whole, mut in_pieces) = ([0; hierec::SIGNATURE_LEN], [0; hierec::SIGNATURE_LEN]);
/// hierec::sign(&mut whole, &[7; 1000])?;
/// hierec::sign(&mut in_pieces, &[7; 1])?;
/// hierec::sign(&mut in_pieces, &[7; 999])?;
/// assert_eq!(whole, in_pieces);
/// # hierec::Result::Ok(())
/// ```
#[inline]
pub fn sign(signature: &mut [u8; SIGNATURE_LEN], bytes: &[u8]) -> Result<()> {
    Kernel::of_process().map(|kernel| kernel.sign(signature, bytes))
}

/// What a stripe's signatures tell: see [`Code::locate`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They pass every check that is left.
    Clean,
    /// These shards, in ascending order, explain the checks that fail, and the others can rebuild them.
    Suspects(Vec<u32>),
    /// They fail a check, and no shards can be named; or no check is left.
    CannotTell,
}

/// Scrubbing by signatures.
impl Code {
    /// Judges a stripe by its shards' signatures from [`sign`]. Those of missing shards are not used.
    ///
    /// Errors in different columns of the shards can meet in one column of the signatures, and pass the promises there.
    /// So the shards that it names are *suspects*: treat them as lost, rebuild them, and check again. The options and
    /// [`State::Trusted`] guard it as they do a correction. The options must hold no report.
    ///
    /// ```
    /// # use hierec::{Code, CorrectOptions, SIGNATURE_LEN, Verdict};
    /// let code = Code::compatible("backblaze", 10, 4)?;
    /// let mut shards: Vec<_> = (0..14).map(|i| vec![i; 100_000]).collect();
    /// code.encode(&mut shards)?;
    /// shards[6][54_321] ^= 1;
    ///
    /// let mut signatures = [[0; SIGNATURE_LEN]; 14];
    /// for (signature, shard) in signatures.iter_mut().zip(&shards) {
    ///     hierec::sign(signature, shard)?; // on the machine that holds the shard
    /// }
    /// assert_eq!(code.locate(&signatures, None, CorrectOptions::new())?, Verdict::Suspects(vec![6]));
    /// # hierec::Result::Ok(())
    /// ```
    pub fn locate(
        &self,
        signatures: &[[u8; SIGNATURE_LEN]],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
    ) -> Result<Verdict> {
        let count = self.shard_count();
        ensure(signatures.len() == count && states.is_none_or(|states| states.len() == count), Error::ShardCount)?;
        ensure(options.report.is_none(), Error::Option)?;
        let mut states =
            collect((0..count).map(|shard| match states.map_or(State::Present, |states| states[shard]) {
                State::Rebuild => State::Absent,
                state => state,
            }))?;

        let mut shards = collect(signatures.iter().map(|signature| Shard::Read(signature)))?;
        let (mut wrong_bytes, [mut failed, mut corrected, mut spare_checks]) = (filled(count, 0)?, [0; 3]);
        let report = BorrowedReport::new(&mut failed, &mut corrected, &mut spare_checks).shard_bytes(&mut wrong_bytes);
        match self.correct(&mut shards, Some(&states), options.locate_only(true).report(report), None) {
            Err(Error::Uncorrectable) => return Ok(Verdict::CannotTell),
            outcome => outcome?,
        }
        if corrected == 0 {
            return Ok(if spare_checks > 0 { Verdict::Clean } else { Verdict::CannotTell });
        }

        let suspects = collect((0..count as u32).filter(|&shard| wrong_bytes[shard as usize] > 0))?;
        suspects.iter().for_each(|&shard| states[shard as usize] = State::Rebuild);
        match Plan::new(self, &states, None) {
            Err(Error::Unrecoverable) => Ok(Verdict::CannotTell),
            plan => plan.map(|_| Verdict::Suspects(suspects)),
        }
    }
}
