//! Mending one raw stripe, and deciding whether a spare check confirms the result.
//!
//! Finding a wrong byte spends two checks. Finding a shard of [garbage](super::garbage) spends one, so at 10+4 one check
//! is left to confirm three such shards, and two to confirm two. Damage that only looks like garbage to the library,
//! such as the parity of another code, does not get that price.

use hierec::{Code, CorrectOptions, Error, Report, State, Workspace};

use super::garbage::are_independent;
use crate::chunk::Found;
use crate::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Confirmed,
    /// It was mended, and no check is left to confirm that.
    Unconfirmed,
    /// The sectors disagree, and no correction makes them agree.
    Inconsistent,
    /// The sectors that are left do not determine the missing ones.
    TooFew,
}

pub struct Mender<'a> {
    code: &'a Code,
    workspace: Workspace,
    report: Report,
    /// The last stripe that was not clean, as it was read.
    pub as_read: Vec<Vec<u8>>,
    /// The shards that a confirmed correction changed in the stripe before this one.
    last_wrong: Vec<usize>,
}

impl<'a> Mender<'a> {
    pub fn new(code: &'a Code) -> Self {
        let as_read = vec![Vec::new(); code.shard_count()];
        Self { code, workspace: Workspace::default(), report: Report::new(), as_read, last_wrong: Vec::new() }
    }

    /// Mends the sectors, and marks in `found` those that were wrong.
    pub fn mend(&mut self, sectors: &mut [&mut [u8]], found: &mut [Found]) -> Result<Verdict> {
        let last_wrong = std::mem::take(&mut self.last_wrong);
        if !found.contains(&Found::Missing) && self.code.verify(sectors, None).is_ok() {
            return Ok(Verdict::Confirmed);
        }
        self.as_read.iter_mut().zip(&*sectors).for_each(|(copy, sector)| sector[..].clone_into(copy));
        let mut verdict = self.correct(sectors, found)?;

        // Damage may end a few bytes into a stripe, which are too few to show that it is garbage.
        if verdict != Verdict::Confirmed && !last_wrong.is_empty() {
            let mut copy = self.as_read.clone();
            if self.is_confirmed(&mut copy, &states(found, &last_wrong), CorrectOptions::new().max_errors(0)) {
                sectors.iter_mut().zip(copy).for_each(|(sector, copy)| sector.copy_from_slice(&copy));
                verdict = Verdict::Confirmed;
            }
        }
        for shard in self.changed(sectors, found) {
            found[shard] = Found::Wrong;
            self.last_wrong.extend((verdict == Verdict::Confirmed).then_some(shard));
        }
        Ok(verdict)
    }

    fn changed(&self, sectors: &[&mut [u8]], found: &[Found]) -> Vec<usize> {
        (0..found.len())
            .filter(|&shard| found[shard] != Found::Missing && *sectors[shard] != self.as_read[shard])
            .collect()
    }

    fn correct(&mut self, sectors: &mut [&mut [u8]], found: &[Found]) -> Result<Verdict> {
        let options = CorrectOptions::new().workspace(&mut self.workspace);
        match self.code.correct(sectors, Some(&states(found, &[])), options, Some(&mut self.report)) {
            Err(Error::Uncorrectable) => return Ok(Verdict::Inconsistent),
            Err(Error::Unrecoverable) => return Ok(Verdict::TooFew),
            result => result?,
        }
        let wrong: Vec<_> = (0..found.len()).filter(|&shard| self.report.shard_bytes()[shard] > 0).collect();
        let is_confirmed = if wrong.len() < 2 {
            self.report.spare_checks() > 0
        } else {
            let mut as_read = self.as_read.clone();
            let locate = || CorrectOptions::new().locate_only(true);
            self.is_confirmed(&mut as_read, &states(found, &[]), locate().rank_method(false))
                || self.is_confirmed(&mut as_read, &states(found, &wrong), locate())
                    && are_independent(&as_read, sectors, &wrong)
        };
        Ok(if is_confirmed { Verdict::Confirmed } else { Verdict::Unconfirmed })
    }

    fn is_confirmed(&self, sectors: &mut [Vec<u8>], states: &[State], options: CorrectOptions<'_>) -> bool {
        self.code.correct(sectors, Some(states), options.min_spare_checks(1), None).is_ok()
    }
}

/// Rebuilds the missing sectors, and those of `also`.
fn states(found: &[Found], also: &[usize]) -> Vec<State> {
    let is_lost = |shard| found[shard] == Found::Missing || also.contains(&shard);
    (0..found.len()).map(|shard| if is_lost(shard) { State::Rebuild } else { State::Present }).collect()
}
