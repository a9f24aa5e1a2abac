//! Finds null and overlapping buffers among raw pointers.

use super::memory::Access;
use crate::error::{Error, Result, ensure};

/// Whether the `a_len` bytes at `a` and the `b_len` at `b` share one. Each length is from 1 to `isize::MAX`.
#[inline(always)]
pub fn meet(a: usize, a_len: usize, b: usize, b_len: usize) -> bool {
    a.wrapping_add(a_len).wrapping_sub(b).wrapping_sub(1) < (a_len + b_len).wrapping_sub(1)
}

/// Fails if a buffer in use is null, or a writable one overlaps another in use.
#[inline(always)]
pub fn check_buffers(starts: &[*mut u8], access: &[Access], len: usize) -> Result<()> {
    // Mostly they lie in ascending order, which settles both in one sweep.
    let mut end = 1;
    let mut used = starts.iter().zip(access).filter(|(_, access)| **access != Access::None);
    if used.all(|(start, _)| std::mem::replace(&mut end, start.addr().wrapping_add(len)) <= start.addr()) || len == 0 {
        return Ok(());
    }
    check_every_pair(starts, access, len)
}

#[inline(never)]
fn check_every_pair(starts: &[*mut u8], access: &[Access], len: usize) -> Result<()> {
    let buffers = || starts.iter().map(|start| start.addr()).zip(access.iter().copied());
    ensure(buffers().all(|(start, access)| start != 0 || access == Access::None), Error::Null)?;
    for (index, (written, _)) in buffers().enumerate().filter(|(_, (_, access))| *access == Access::Write) {
        let mut met = starts.iter().enumerate().filter(|(_, start)| meet(start.addr(), len, written, len));
        ensure(met.all(|(other, _)| other == index || access[other] == Access::None), Error::Overlap)?;
    }
    Ok(())
}
