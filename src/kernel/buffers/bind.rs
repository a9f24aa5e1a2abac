//! Checks a call's buffers against what it does to each, and lends them as a [`View`].

use std::mem::MaybeUninit;
use std::ops::Range;
use std::{ptr, slice};

use smallvec::SmallVec;

use super::forms::sealed::KEY;
use super::forms::{Buffer, ReadBuffer, WriteBuffer};
use super::memory::{Access, Addresses, Kind, Memory, Pieces, RawShard};
use super::view::{Cursor, View};
use crate::error::{Error, Result, ensure};

/// The most buffers that one call takes.
pub const MAX_BUFFERS: usize = 4096;

/// The most buffers of a call that must fit a small stack.
pub const FEW_BUFFERS: usize = 128;

type Work<'a> = &'a mut dyn FnMut(View<'_>) -> Result<()>;

#[inline(always)]
fn count<'a>(memories: impl Iterator<Item = Memory<'a>>) -> usize {
    memories.fold(0, |count, memory| count.saturating_add(memory.shard_count()))
}

#[inline(always)]
pub fn count_shards(buffers: &mut [impl Buffer]) -> usize {
    count(buffers.iter_mut().map(Buffer::memory))
}

/// Checks that there is a shard for each entry of `access`, and that those in use allow it, are equally long and do not
/// overlap. Then calls `work`.
#[inline(always)]
pub fn bind(buffers: &mut [impl Buffer], access: &[Access], work: impl FnMut(View<'_>) -> Result<()>) -> Result<()> {
    // SAFETY: the range is all of `access`.
    unsafe { bind_within(buffers, access, 0..access.len(), work) }
}

/// As [`bind`], for a call that may use only a few of many shards.
///
/// # Safety
/// `used` lies within `access`, whose other entries are `None`.
#[inline(always)]
pub unsafe fn bind_within(
    buffers: &mut [impl Buffer],
    access: &[Access],
    used: Range<usize>,
    work: impl FnMut(View<'_>) -> Result<()>,
) -> Result<()> {
    ensure(count_shards(buffers) == access.len(), Error::ShardCount)?;
    // SAFETY: the condition is the same.
    unsafe { bind_memories(buffers.iter_mut().map(Buffer::memory), access, used, work) }
}

/// As [`bind`], for buffers that are only read.
#[inline(always)]
pub fn bind_read(
    buffers: &[impl ReadBuffer],
    access: &[Access],
    work: impl FnMut(View<'_>) -> Result<()>,
) -> Result<()> {
    let memories = || buffers.iter().map(|buffer| buffer.to_read(KEY));
    ensure(count(memories()) == access.len(), Error::ShardCount)?;
    // SAFETY: the range is all of `access`.
    unsafe { bind_memories(memories(), access, 0..access.len(), work) }
}

/// As [`bind`], for `input_count` shards that are only read, and then the outputs.
#[inline(always)]
pub fn bind_both(
    inputs: &[impl ReadBuffer],
    input_count: usize,
    outputs: &mut [impl WriteBuffer],
    access: &[Access],
    mut work: impl FnMut(View<'_>) -> Result<()>,
) -> Result<()> {
    let inputs = || inputs.iter().map(|input| input.to_read(KEY));
    let output_count = count(outputs.iter_mut().map(|output| output.to_write(KEY)));
    ensure(count(inputs()) == input_count && output_count == access.len() - input_count, Error::ShardCount)?;
    if access.len() <= FEW_BUFFERS
        && let Some((from, len)) = raw_array(inputs(), input_count)
        && let Some((to, output_len)) = raw_array(outputs.iter_mut().map(|output| output.to_write(KEY)), output_count)
        && len == output_len
    {
        let mut table = [MaybeUninit::<*mut u8>::uninit(); FEW_BUFFERS];
        let table = table.as_mut_ptr().cast::<*mut u8>();
        // SAFETY: the call takes so many shards from each array, so by the terms of `Memory::from_raw` those entries exist,
        // and each that `access` uses is null or allows it. The table has room for both.
        return work(unsafe {
            table.copy_from_nonoverlapping(from, input_count);
            table.add(input_count).copy_from_nonoverlapping(to, output_count);
            View::from_pointers(slice::from_raw_parts(table, access.len()), access, 0..access.len(), len)
        }?);
    }
    bind_copied(inputs().chain(outputs.iter_mut().map(|output| output.to_write(KEY))), access, &mut work)
}

/// The array and the length of its shards, if `memories` are one array of the `expected` pointers that the call takes.
/// By the terms of [`Memory::from_raw`] those exist, and each that the call uses is null or allows it.
#[inline(always)]
pub fn raw_array<'a>(
    mut memories: impl ExactSizeIterator<Item = Memory<'a>>,
    expected: usize,
) -> Option<(*const *mut u8, usize)> {
    match (memories.len(), memories.next()?.kind) {
        (1, Kind::Many { addresses: Addresses::Contiguous(array), count, len }) if count == expected => {
            (!array.is_null()).then_some((array, len))
        }
        _ => None,
    }
}

/// A lone array of pointers serves as the view's table as it is. Every other list is copied into one.
///
/// # Safety
/// `used` lies within `access`, whose other entries are `None`.
#[inline(always)]
unsafe fn bind_memories<'a>(
    mut memories: impl ExactSizeIterator<Item = Memory<'a>>,
    access: &[Access],
    used: Range<usize>,
    mut work: impl FnMut(View<'_>) -> Result<()>,
) -> Result<()> {
    let lone = if memories.len() == 1 { memories.next() } else { None };
    match lone.as_ref().map(|memory| memory.kind) {
        Some(Kind::Many { addresses: Addresses::Contiguous(table), count, len }) if count == access.len() => {
            ensure(!table.is_null(), Error::Null)?;
            // SAFETY: the call takes `count` shards, so by the terms of `Memory::from_raw` the array has that many
            // entries, and each that `access` uses is null or allows it.
            work(unsafe { View::from_pointers(slice::from_raw_parts(table, count), access, used, len) }?)
        }
        _ => bind_copied(lone.into_iter().chain(memories), access, &mut work),
    }
}

#[inline]
fn bind_copied<'a>(memories: impl Iterator<Item = Memory<'a>>, access: &[Access], work: Work<'_>) -> Result<()> {
    // Most stripes are narrow, and should not pay for the stack frame of the widest.
    match access.len() {
        count if count <= FEW_BUFFERS => bind_in_table::<FEW_BUFFERS>(memories, access, work),
        count if count <= 1024 => bind_in_table::<1024>(memories, access, work),
        _ => bind_in_table::<MAX_BUFFERS>(memories, access, work),
    }
}

#[inline(never)]
fn bind_in_table<'a, const N: usize>(
    memories: impl Iterator<Item = Memory<'a>>,
    access: &[Access],
    work: Work<'_>,
) -> Result<()> {
    let mut table = [const { MaybeUninit::<*mut u8>::uninit() }; N];
    let table = table.get_mut(..access.len()).ok_or(Error::TooManyShards)?;
    let mut cursors = SmallVec::<[Cursor; 64]>::new();
    let (mut filled, mut common_len, mut may_overlap) = (0, None, false);
    for memory in memories {
        ensure(memory.shard_count() <= access.len() - filled, Error::ShardCount)?;
        let stated_len = if let Kind::Many { len, .. } = memory.kind { Some(len) } else { None };
        may_overlap |= stated_len.is_some();
        for index in 0..memory.shard_count() {
            let buffer = filled + index;
            // SAFETY: the index is below the count, and the call has room for all of those shards.
            let shard = unsafe { memory.shard(index) }?;
            table[buffer].write(ptr::null_mut());
            if access[buffer] == Access::None {
                continue;
            }
            // SAFETY: a `Memory` borrows its lists of pieces, or has them by the terms of `from_raw`.
            let extent = unsafe { shard.extent() }?;
            ensure(access[buffer] <= extent.access, Error::ReadOnly)?;
            ensure(extent.len <= isize::MAX as usize, Error::Overflow)?;
            let len = *common_len.get_or_insert(extent.len);
            ensure(extent.len == len && stated_len.is_none_or(|stated| stated == len), Error::Length)?;
            table[buffer].write(extent.start);
            if let RawShard::Vectored { pieces: Pieces { iov, count: 2.. }, .. } = shard {
                cursors.try_reserve(1).map_err(|_| Error::NoMemory)?;
                cursors.push(Cursor { buffer: buffer as u16, piece: iov, start: 0 });
            }
        }
        filled += memory.shard_count();
    }
    ensure(filled == access.len(), Error::ShardCount)?;
    let table = ptr::slice_from_raw_parts_mut(table.as_mut_ptr().cast(), access.len());
    // SAFETY: the loop has filled the table, and checked the access and length of every buffer in use. They are borrowed
    // for `'a`. Only raw ones can overlap, and those are checked before the view is used.
    let view = unsafe { View::new(table, access, &mut cursors, common_len.unwrap_or(0)) };
    if may_overlap {
        view.check_overlap()?;
    }
    work(view)
}

/// Returns about how long the shards are, and writes where the first ones start, as a hint for prefetching. The call
/// takes `shard_count` shards.
pub fn peek(buffers: &mut [impl Buffer], shard_count: usize, starts: &mut [*mut u8]) -> usize {
    let (mut starts, mut longest) = (starts.iter_mut(), 0);
    for memory in buffers.iter_mut().map(Buffer::memory) {
        match memory.kind {
            Kind::One(shard) => {
                // SAFETY: `memory` borrows its list of pieces.
                let extent = unsafe { shard.extent() }.ok();
                longest = longest.max(extent.as_ref().map_or(0, |extent| extent.len));
                starts
                    .next()
                    .into_iter()
                    .for_each(|start| *start = extent.as_ref().map_or(ptr::null_mut(), |extent| extent.start));
            }
            Kind::Many { count, len, .. } => {
                longest = longest.max(len);
                for (index, hint) in (0..if count == shard_count { count } else { 0 }).zip(&mut starts) {
                    // SAFETY: the index is below the count, which is the number of shards that the call takes.
                    if let Ok(RawShard::Contiguous { start, .. }) = unsafe { memory.shard(index) } {
                        *hint = start;
                    }
                }
            }
        }
    }
    longest
}
