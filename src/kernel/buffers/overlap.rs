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
    if ascend(starts.iter(), len) { Ok(()) } else { check_used(starts, access, len) }
}

/// Whether the buffers lie one after the other. Mostly they do, which settles all in one sweep.
#[inline(always)]
fn ascend<'a>(starts: impl Iterator<Item = &'a *mut u8>, len: usize) -> bool {
    let mut end = 1;
    for start in starts {
        if start.addr() < end {
            return false;
        }
        // An unused buffer may have any address.
        end = start.addr().saturating_add(len);
    }
    true
}

#[inline(never)]
fn check_used(starts: &[*mut u8], access: &[Access], len: usize) -> Result<()> {
    let those = |least: Access, most: Access| {
        starts.iter().zip(access).filter(move |(_, access)| (least..=most).contains(access)).map(|(start, _)| start)
    };
    let (used, only) = (those(Access::Read, Access::Write), |access| those(access, access));
    if len == 0 || ascend(used.clone(), len) || are_apart(only(Access::Read), only(Access::Write), len) {
        return Ok(());
    }
    ensure(used.clone().all(|start| !start.is_null()), Error::Null).and(Err(Error::Overlap))
}

/// Whether no buffer is null, and no output overlaps another buffer. `len` is from 1 to `isize::MAX`.
#[inline(always)]
pub fn are_apart<'a>(
    inputs: impl Iterator<Item = &'a *mut u8> + Clone,
    outputs: impl Iterator<Item = &'a *mut u8> + Clone,
    len: usize,
) -> bool {
    let (mut lowest, mut highest, mut count) = (usize::MAX, 0, 0);
    for input in inputs.clone() {
        (lowest, highest, count) = (input.addr().min(lowest), input.addr().max(highest), count + 1);
    }
    let mut later = outputs;
    while let Some(output) = later.next().map(|output| output.addr()) {
        // Among many inputs, the span from the lowest to the highest mostly holds no output. One test then stands for all.
        let is_outside = count > 3 && (output.wrapping_add(len) <= lowest || output >= highest.wrapping_add(len));
        let meets = |other: &*mut u8| meet(output, len, other.addr(), len);
        if output == 0 || later.clone().any(meets) || !is_outside && inputs.clone().any(meets) {
            return false;
        }
    }
    lowest != 0
}
