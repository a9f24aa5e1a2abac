//! The caller's own arrays of pointers, for calls that are too short to pay for a view.

use std::slice;

use super::memory::{Addresses, Form, Memory};
use super::overlap::meet;

/// An array of pointers to contiguous shards of `len` bytes. Each that the call uses is null or valid.
#[derive(Clone, Copy)]
pub struct RawList<'a> {
    pub starts: &'a [*mut u8],
    pub len: usize,
}

/// The array, if `memories` are one raw array of the `count` shards that the call takes, and those are not empty.
#[inline(always)]
pub fn raw_list<'a>(mut memories: impl ExactSizeIterator<Item = Memory<'a>>, count: usize) -> Option<RawList<'a>> {
    match (memories.len(), memories.next()?.form) {
        (1, Form::Many { addresses: Addresses::Contiguous(table), count: given, len })
            if given == count && !table.is_null() && len as isize > 0 =>
        {
            // SAFETY: the call takes `count` shards, so by the terms of `Memory::from_raw` the array has that many entries.
            Some(RawList { starts: unsafe { slice::from_raw_parts(table, count) }, len })
        }
        _ => None,
    }
}

/// Whether no buffer is null, and no output overlaps another buffer. `len` is from 1 to `isize::MAX`.
#[inline(always)]
pub fn are_apart(inputs: &[*mut u8], outputs: &[*mut u8], len: usize) -> bool {
    let is_clear =
        |output: *mut u8, others: &[*mut u8]| !others.iter().any(|other| meet(output.addr(), len, other.addr(), len));
    // Among many inputs, the span from the lowest to the highest mostly holds no output. One test then stands for all.
    let (lowest, highest) =
        inputs.iter().fold((usize::MAX, 0), |(low, high), input| (input.addr().min(low), input.addr().max(high)));
    let is_outside = |output: *mut u8| {
        inputs.len() > 3 && (output.addr().wrapping_add(len) <= lowest || output.addr() >= highest.wrapping_add(len))
    };
    if lowest == 0 {
        return false;
    }
    for (index, &output) in outputs.iter().enumerate() {
        if output.is_null() || !is_clear(output, &outputs[..index]) || !(is_outside(output) || is_clear(output, inputs))
        {
            return false;
        }
    }
    true
}
