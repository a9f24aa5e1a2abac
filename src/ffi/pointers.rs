//! The one panic guard, and the ways in which C pointers become references.

use std::alloc::{Layout, alloc};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use super::quiet::silence_panics;
use crate::{Addresses, Error, MAX_SHARDS, Memory, Result, State};

/// No struct of any version is larger.
const MAX_STRUCT_SIZE: usize = 4096;

#[inline]
pub(super) fn require(condition: bool, error: Error) -> Result<()> {
    condition.then_some(()).ok_or(error)
}

pub(super) fn status(result: Result<()>) -> i32 {
    result.map_or_else(|error| error as i32, |()| 0)
}

#[inline(always)]
pub(super) fn guard(call: impl FnOnce() -> Result<()>) -> i32 {
    status(catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(Error::Internal)))
}

/// # Safety
/// `pointer` is null, or points to a `T` that stays unchanged for `'a`.
pub(super) unsafe fn borrow<'a, T>(pointer: *const T) -> Result<&'a T> {
    // SAFETY: `as_ref` takes null, and any other pointer is valid for `'a`.
    unsafe { pointer.as_ref() }.ok_or(Error::Null)
}

/// # Safety
/// `out` is null or writable.
pub(super) unsafe fn put<T>(out: *mut T, value: T) -> Result<()> {
    require(!out.is_null(), Error::Null)?;
    // SAFETY: it is not null, so it is writable.
    unsafe { out.write(value) };
    Ok(())
}

fn check_array<T>(pointer: *const T, count: usize) -> Result<()> {
    require(count <= isize::MAX as usize / size_of::<T>(), Error::Overflow)?;
    require(count == 0 || !pointer.is_null(), Error::Null)
}

/// # Safety
/// `pointer` is null, or has `count` entries that stay unchanged for `'a`, or no array can be that long.
pub(super) unsafe fn array<'a, T>(pointer: *const T, count: usize) -> Result<&'a [T]> {
    check_array(pointer, count)?;
    // SAFETY: the pointer is not null and the size fits, so it has those entries.
    Ok(if count == 0 { &[] } else { unsafe { slice::from_raw_parts(pointer, count) } })
}

/// # Safety
/// `pointer` is null, or has `count` entries that nothing else uses for `'a`, or no array can be that long.
pub(super) unsafe fn array_mut<'a, T>(pointer: *mut T, count: usize) -> Result<&'a mut [T]> {
    check_array(pointer, count)?;
    // SAFETY: the pointer is not null and the size fits, so it has those entries.
    Ok(if count == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(pointer, count) } })
}

/// # Safety
/// `pointer` is null, or has `count` entries that stay unchanged for `'a`, or no array can be that long.
pub(super) unsafe fn optional_array<'a, T>(pointer: *const T, count: usize) -> Result<Option<&'a [T]>> {
    // SAFETY: it is not null, so it has those entries.
    (!pointer.is_null()).then(|| unsafe { array(pointer, count) }).transpose()
}

/// `Box::new` would print and abort if there is no memory.
pub(super) fn boxed<T>(value: T) -> Result<Box<T>> {
    const { assert!(size_of::<T>() > 0) };
    // SAFETY: the layout is not empty, and is the one that a box frees with. The memory is written before it is boxed.
    unsafe {
        let memory = alloc(Layout::new::<T>()).cast::<T>();
        put(memory, value).map_err(|_| Error::NoMemory)?;
        Ok(Box::from_raw(memory))
    }
}

/// Runs a constructor, and hands its object to the caller.
///
/// # Safety
/// `out` is null or writable.
pub(super) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> i32 {
    // SAFETY: `out` is null or writable.
    guard(|| unsafe {
        silence_panics();
        put(out, ptr::null_mut())?;
        put(out, Box::into_raw(boxed(make()?)?))
    })
}

/// # Safety
/// `object` is null, or came from `create` and is not used again.
pub(super) unsafe fn destroy<T>(object: *mut T) {
    guard(|| {
        // SAFETY: it is not null, so it is the box that `create` made.
        drop((!object.is_null()).then(|| unsafe { Box::from_raw(object) }));
        Ok(())
    });
}

/// The size that starts a struct, if it covers this version's fields.
///
/// # Safety
/// `pointer` is null, or points to a struct of any version that starts with its size.
pub(super) unsafe fn struct_size<T>(pointer: *const T) -> Result<usize> {
    // SAFETY: only the size is read.
    let size = *unsafe { borrow(pointer.cast::<usize>()) }?;
    require((size_of::<T>()..=MAX_STRUCT_SIZE).contains(&size), Error::StructSize).map(|()| size)
}

/// A copy of optional options. Their size is that of this version, of a later one, or one of `earlier_sizes`.
///
/// Fields that an earlier version lacks are zero. Those of a later one must be, as they would ask for something that
/// this one cannot do.
///
/// # Safety
/// `pointer` is null, or points to a struct that starts with its size and is that long. Any bytes are a valid `T`.
pub(super) unsafe fn options<T>(pointer: *const T, earlier_sizes: &[usize]) -> Result<Option<T>> {
    if pointer.is_null() {
        return Ok(None);
    }
    // SAFETY: no more is read than the struct's size, and no more is copied than a `T` holds.
    unsafe {
        let size = *pointer.cast::<usize>();
        let size = if earlier_sizes.contains(&size) { size } else { struct_size(pointer)? };
        let (known, later) = array(pointer.cast::<u8>(), size)?.split_at(size.min(size_of::<T>()));
        require(later.iter().all(|&byte| byte == 0), Error::StructSize)?;
        let mut copy = MaybeUninit::<T>::zeroed();
        copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(Some(copy.assume_init()))
    }
}

/// `count` states, which must be the `expected` number. None is read otherwise.
///
/// # Safety
/// If the count is the expected one, `pointer` is null or has that many bytes, which stay unchanged for `'a`.
pub(super) unsafe fn states<'a>(pointer: *const u8, count: usize, expected: usize) -> Result<Option<&'a [State]>> {
    require(count == expected, Error::ShardCount)?;
    // SAFETY: the count is the expected one.
    let Some(bytes) = unsafe { optional_array(pointer, count) }? else { return Ok(None) };
    require(bytes.iter().all(|&state| state <= State::Trusted as u8), Error::State)?;
    // SAFETY: `State` is a byte, and each of these is one of its values.
    Ok(Some(unsafe { slice::from_raw_parts(pointer.cast(), count) }))
}

/// `states`, with null for all present.
///
/// # Safety
/// If the count is the expected one, `pointer` is null or has that many bytes, which stay unchanged for `'a`.
pub(super) unsafe fn states_or_present<'a>(pointer: *const u8, count: usize, expected: usize) -> Result<&'a [State]> {
    static PRESENT: [State; MAX_SHARDS] = [State::Present; MAX_SHARDS];
    // SAFETY: `states` has the same condition.
    unsafe { states(pointer, count, expected) }?.or(PRESENT.get(..count)).ok_or(Error::ShardCount)
}

/// A call's list of shards.
///
/// # Safety
/// `table` is null or has `count` pointers. Each that the call uses is null, or has `len` bytes that allow what the call
/// does and that no other thread uses against it.
#[inline(always)]
pub(super) unsafe fn shards<'a>(table: *const *mut u8, count: usize, len: usize) -> [Memory<'a>; 1] {
    // SAFETY: the array and the shards in use are null or valid, and none is in pieces.
    [unsafe { Memory::from_raw(Addresses::Contiguous(table), count, len) }]
}
