//! Correcting one stripe or group.

use super::code::Code;
use super::options::CorrectOptions;
use crate::correct::{AnyReport, Report, Request, Scratch};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Buffer, count_shards};
use crate::plan::{Scope, State};

/// Correction of one stripe. Bad input writes nothing.
impl Code {
    /// Mends the present shards in place, and writes the [`State::Rebuild`] ones.
    ///
    /// A sector is corrected whole or left exactly as it came, its missing shards unwritten. If any is left, the others
    /// are still corrected, and the call fails with [`Error::Uncorrectable`]. With no check left, it only rebuilds, and
    /// reports no spare checks.
    ///
    /// ```
    /// # use hierec::{Code, CorrectOptions};
    /// # let code = Code::isal(4, 2)?;
    /// # let mut shards: Vec<_> = (1..=6).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// shards[3].fill(0xee); // nobody knows that this shard is wrong
    /// code.correct(&mut shards, None, CorrectOptions::new(), None)?;
    /// assert_eq!(shards[3], [4; 512]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn correct(
        &self,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        self.correct_in(Scope::stripe(&self.codec.spec), shards, states, options, report)
    }

    /// As [`correct`](Self::correct) with one group alone: `shards`, `states` and the report cover only that group.
    ///
    /// ```
    /// # use hierec::{Code, CorrectOptions, Format, Group};
    /// let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
    /// let mut shards: Vec<_> = (0..18).map(|i| vec![i; 512]).collect();
    /// code.encode(&mut shards)?;
    /// shards[10][0] ^= 1;
    /// code.correct_local(1, &mut shards[9..], None, CorrectOptions::new(), None)?;
    /// assert_eq!(shards[10][0], 10);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn correct_local(
        &self,
        group: usize,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        self.correct_in(Scope::local(&self.codec.spec, group)?, shards, states, options, report)
    }

    /// As [`correct_local`](Self::correct_local), up to the group's global bound. After its shards, `shards` and
    /// `states` list summaries that add up to those of all other groups (see [`Plan::for_group`](crate::Plan::for_group)). These are trusted,
    /// only read, and must be present.
    ///
    /// ```
    /// # use hierec::{Code, CorrectOptions, Format, Group, Plan, State};
    /// # let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
    /// # let mut shards: Vec<_> = (0..18).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// // The other rack computes its summary, which has two streams.
    /// let mut other = [&shards[9..], &vec![vec![0; 512]; 2]].concat();
    /// let states = [&[State::Present; 9][..], &[State::Rebuild; 2]].concat();
    /// Plan::for_group(&code, 1, &states, None)?.run(&mut other)?;
    ///
    /// // Two errors in a column are past the local bound.
    /// let mut own = [&shards[..9], &other[9..]].concat();
    /// (own[1][0], own[2][0]) = (0xaa, 0xbb);
    /// code.correct_group(0, &mut own, None, CorrectOptions::new(), None)?;
    /// assert_eq!(own[..9], shards[..9]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn correct_group(
        &self,
        group: usize,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        let scope = Scope::assisted(&self.codec.spec, group, count_shards(shards))?;
        // There is at least one summary, unless summaries are empty.
        ensure(scope.streams == self.stream_count(), Error::ShardCount)?;
        self.correct_in(scope, shards, states, options, report)
    }

    fn correct_in(
        &self,
        scope: Scope,
        shards: &mut [impl Buffer],
        states: Option<&[State]>,
        options: CorrectOptions<'_>,
        report: Option<&mut Report>,
    ) -> Result<()> {
        let CorrectOptions { settings, workspace, report: borrowed } = options;
        let mut report = match (report, borrowed) {
            (None, None) => AnyReport::None,
            (Some(report), None) => AnyReport::Owned(report),
            (None, Some(report)) => AnyReport::Borrowed(report),
            (Some(_), Some(_)) => return Err(Error::Option),
        };
        let mut own = None;
        let scratch = workspace.map_or_else(|| own.insert(Scratch::default()), |workspace| &mut workspace.0);
        Request { codec: &self.codec, scope, states, settings }.correct(shards, &mut report, scratch)
    }
}
