//! Mending one stripe of our own shards.
//!
//! A sector that fails its checksum is rebuilt as if it were missing, which spends one check where finding it would
//! spend two. The checks that are left still find a sector that passes its checksum and is wrong, such as one from an
//! earlier version of the file. When too many sectors fail, the code looks for the wrong bytes within them.

use hierec::{CorrectOptions, Error, Report, State, Workspace};

use super::format::{PAYLOAD, Set, passes_checksum, write_checksum};
use crate::chunk::Found;
use crate::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Mended {
    /// Checksums agree with the result.
    Surely,
    /// Only the digest can tell.
    Perhaps,
    No,
}

/// The ways to mend a stripe, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// A shard that is known only by its name may be of another set, and pass its checksums all the same.
    RebuildUnlabelled,
    RebuildBad,
    /// Light noise fails many checksums, and leaves most columns within the bounds.
    CorrectBad,
    CorrectAny,
    /// Parity that passes its checksums and fits nothing does not matter if the data is right.
    EncodeAgain,
}
use Attempt::{CorrectAny, CorrectBad, EncodeAgain, RebuildBad, RebuildUnlabelled};

pub struct Mender<'a> {
    set: &'a Set,
    unlabelled: &'a [bool],
    workspace: Workspace,
    report: Report,
}

impl<'a> Mender<'a> {
    pub fn new(set: &'a Set, unlabelled: &'a [bool]) -> Self {
        Self { set, unlabelled, workspace: Workspace::default(), report: Report::new() }
    }

    /// Restores the sectors at `offset` with their checksums, and marks in `found` those that were wrong.
    pub fn mend(&mut self, sectors: &mut [&mut [u8]], found: &mut [Found], offset: u64) -> Result<Mended> {
        for (shard, (sector, found)) in sectors.iter().zip(&mut *found).enumerate() {
            if *found == Found::Good && !passes_checksum(sector, shard, offset) {
                // Rescue tools and file systems leave zeros where they could not read.
                *found = if sector.iter().all(|&byte| byte == 0) { Found::Missing } else { Found::Wrong };
            }
        }
        let stored: Vec<[u8; 4]> =
            sectors.iter().map(|sector| *sector.last_chunk().expect("a sector is whole")).collect();
        for attempt in [RebuildUnlabelled, RebuildBad, CorrectBad, CorrectAny, EncodeAgain] {
            let Some(states) = self.states(attempt, found) else { continue };
            if !self.correct(sectors, &states)? {
                continue;
            }
            let mut is_confirmed = matches!(attempt, RebuildBad | RebuildUnlabelled);
            for (shard, sector) in sectors.iter_mut().enumerate() {
                let is_corrected = self.report.shard_bytes()[shard] > 0;
                if is_corrected || states[shard] == State::Rebuild || found[shard] != Found::Good {
                    write_checksum(sector, shard, offset);
                    let matches_stored = sector.ends_with(&stored[shard]);
                    is_confirmed |= is_corrected && matches_stored;
                    if found[shard] == Found::Good && (is_corrected || !matches_stored) {
                        found[shard] = Found::Wrong;
                    }
                }
            }
            return Ok(match is_confirmed {
                _ if !self.is_padded(sectors, offset) => Mended::No,
                true => Mended::Surely,
                false => Mended::Perhaps,
            });
        }
        Ok(Mended::No)
    }

    /// How an attempt takes each shard, if it applies to this stripe.
    fn states(&self, attempt: Attempt, found: &[Found]) -> Option<Vec<State>> {
        let applies = match attempt {
            RebuildBad => true,
            RebuildUnlabelled => self.unlabelled.contains(&true),
            CorrectBad | CorrectAny => found.contains(&Found::Wrong),
            EncodeAgain => self.set.data_shards.iter().all(|&shard| found[shard] == Found::Good),
        };
        let state = |(shard, &found): (usize, &Found)| match (attempt, found) {
            (_, Found::Missing) | (RebuildBad | RebuildUnlabelled, Found::Wrong) => State::Rebuild,
            (RebuildUnlabelled, _) if self.unlabelled[shard] => State::Rebuild,
            (EncodeAgain, _) if self.set.data_shards.binary_search(&shard).is_err() => State::Rebuild,
            (CorrectBad, Found::Good) => State::Trusted,
            _ => State::Present,
        };
        applies.then(|| found.iter().enumerate().map(state).collect())
    }

    /// Returns whether the code accepted the stripe. If not, the sectors are as they were.
    fn correct(&mut self, sectors: &mut [&mut [u8]], states: &[State]) -> Result<bool> {
        let mut payloads: Vec<_> = sectors.iter_mut().map(|sector| &mut sector[..PAYLOAD]).collect();
        let options = CorrectOptions::new().workspace(&mut self.workspace);
        match self.set.code.correct(&mut payloads, Some(states), options, Some(&mut self.report)) {
            Err(Error::Uncorrectable | Error::Unrecoverable) => Ok(false),
            result => Ok(result.map(|()| true)?),
        }
    }

    /// Whether zeros follow the end of the file, which the digest does not cover.
    fn is_padded(&self, sectors: &[&mut [u8]], offset: u64) -> bool {
        self.set.data_shards.iter().enumerate().all(|(position, &shard)| {
            let used = self.set.file_range(offset, position);
            sectors[shard][(used.end - used.start) as usize..PAYLOAD].iter().all(|&byte| byte == 0)
        })
    }
}
