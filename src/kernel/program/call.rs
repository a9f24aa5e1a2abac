//! A program as a call of its own: from the caller's buffers to the loops, by the shortest way that suits them.
//!
//! The short way takes raw arrays as they are. Whatever it finds wrong or unusual, it leaves to the general way, which
//! also names the error.

use super::compiled::Program;
use super::direct::Lists;
use crate::error::Result;
use crate::kernel::buffers::{Buffer, RawList, ReadBuffer, View, WriteBuffer, bind, bind_both, bind_read, raw_list};
use crate::kernel::cache::CachePolicy;

impl Program {
    /// Checks the buffers and runs on them. Returns whether any tested output was nonzero.
    #[inline(always)]
    pub fn call(&self, buffers: &mut [impl Buffer]) -> Result<bool> {
        let list = raw_list(buffers.iter_mut().map(Buffer::memory), self.access.len());
        self.try_short(list).map_or_else(|| self.call_bound(|work| bind(buffers, &self.access, work)), Ok)
    }

    /// As `call`, for a program that only reads.
    #[inline(always)]
    pub fn call_to_read(&self, buffers: &[impl ReadBuffer]) -> Result<bool> {
        let list = raw_list(buffers.iter().map(|buffer| buffer.to_read()), self.access.len());
        self.try_short(list).map_or_else(|| self.call_bound(|work| bind_read(buffers, &self.access, work)), Ok)
    }

    /// As `call`, for a program whose inputs are its first `input_count` buffers, and whose outputs are the rest.
    #[inline(always)]
    pub fn call_with_two_lists(
        &self,
        inputs: &[impl ReadBuffer],
        input_count: usize,
        outputs: &mut [impl WriteBuffer],
    ) -> Result<bool> {
        if let Some(from) = raw_list(inputs.iter().map(|input| input.to_read()), input_count)
            && let Some(to) =
                raw_list(outputs.iter_mut().map(|output| output.to_write()), self.access.len() - input_count)
            && from.len == to.len
            && self.direct.as_ref().is_some_and(|direct| direct.divides_at(input_count))
        {
            let lists = Lists { inputs: from.starts, outputs: to.starts, first_output: input_count };
            // SAFETY: the lists have the pass's inputs and its outputs, which are null or allow what the call does.
            if let Some(nonzero) = unsafe { self.call_short(lists, from.len) } {
                return Ok(nonzero);
            }
        }
        self.call_bound(|work| bind_both(inputs, input_count, outputs, &self.access, work))
    }

    #[inline(always)]
    fn try_short(&self, list: Option<RawList<'_>>) -> Option<bool> {
        let RawList { starts, len } = list.filter(|list| list.starts.len() == self.access.len())?;
        // SAFETY: the list has all of the program's buffers, which are null or allow what the call does.
        unsafe { self.call_short(Lists::one(starts), len) }
    }

    /// # Safety
    /// `lists` have all buffers that the program names. Each is null, or allows what the program does for `len` bytes,
    /// which is from 1 to `isize::MAX`.
    #[inline(always)]
    unsafe fn call_short(&self, lists: Lists<'_>, len: usize) -> Option<bool> {
        let program = self.form_for(len);
        // SAFETY: the tables of the one pass come first, and `lists` have all of its buffers.
        unsafe {
            if program.direct.as_ref().filter(|direct| len < direct.small_len)?.run_fixed(&program.tables, lists, len) {
                return Some(false);
            }
            program.call_direct(lists.inputs, lists.outputs, lists.first_output, len)
        }
    }

    /// The lists come apart, so that a fixed call need not put them in memory.
    ///
    /// # Safety
    /// As for `call_short`.
    #[inline(never)]
    unsafe fn call_direct(
        &self,
        inputs: &[*mut u8],
        outputs: &[*mut u8],
        first_output: usize,
        len: usize,
    ) -> Option<bool> {
        let (direct, lists) = (self.direct.as_ref()?, Lists { inputs, outputs, first_output });
        // SAFETY: the tables of the one pass come first, and the run checks for null and overlapping buffers.
        unsafe { direct.run::<true>(self.tables.as_ptr(), lists, len, CachePolicy::blind(len).build) }
    }

    /// `bind` checks the buffers and lends them.
    #[inline(never)]
    fn call_bound(&self, bind: impl FnOnce(&mut dyn FnMut(View<'_>) -> Result<()>) -> Result<()>) -> Result<bool> {
        let mut nonzero = false;
        bind(&mut |view| {
            nonzero = self.run(view);
            Ok(())
        })?;
        Ok(nonzero)
    }
}
