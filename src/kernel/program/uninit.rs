//! Runs a program into memory that is not initialized.

use std::mem::MaybeUninit;

use smallvec::SmallVec;

use super::compiled::Program;
use crate::allocation::reserve;
use crate::error::{Error, Result, ensure};
use crate::kernel::buffers::{Access, Memory};

impl Program {
    /// Initializes the first `len` bytes of each of `outputs`, which are the buffers that it writes, in their order.
    /// `input` gives each buffer that it reads, by its index.
    pub fn initialize<'a>(
        &self,
        input: impl Fn(usize) -> &'a [u8],
        mut outputs: impl Iterator<Item = &'a mut [MaybeUninit<u8>]>,
        len: usize,
    ) -> Result<()> {
        assert!(!self.works_in_place);
        let mut memories = SmallVec::<[Memory<'a>; 32]>::new();
        memories.try_reserve(self.access.len()).map_err(|_| Error::NoMemory)?;
        for (index, access) in self.access.iter().enumerate() {
            memories.push(match access {
                Access::None => Memory::from(&[][..]),
                Access::Read => Memory::from(input(index)),
                Access::Write => {
                    let output = outputs.next().ok_or(Error::ShardCount)?.get_mut(..len).ok_or(Error::Length)?;
                    // SAFETY: a program that does not work in place reads no byte of an output before it has written it.
                    unsafe { Memory::from_uninit(output) }
                }
            });
        }
        ensure(outputs.next().is_none(), Error::ShardCount)?;
        self.call(&mut memories)
    }

    /// As `initialize`, and appends the results to `outputs`.
    pub fn append<'a>(&self, input: impl Fn(usize) -> &'a [u8], outputs: &mut [Vec<u8>], len: usize) -> Result<()> {
        for output in outputs.iter_mut() {
            reserve(output, output.len().checked_add(len).ok_or(Error::Overflow)?)?;
        }
        self.initialize(|index| input(index), outputs.iter_mut().map(Vec::spare_capacity_mut), len)?;
        // SAFETY: a run that succeeds has written so many bytes after the end of each.
        outputs.iter_mut().for_each(|output| unsafe { output.set_len(output.len() + len) });
        Ok(())
    }
}
