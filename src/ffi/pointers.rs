//! The one panic guard, and the ways in which C pointers become references.
//!
//! Each unsafe function here needs its pointer to be null or valid as the header describes, for as long as the result
//! is used.

use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use crate::MAX_SHARDS;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Source, View, Work};
use crate::plan::State;

/// No struct of any version is larger.
const MAX_STRUCT_SIZE: usize = 4096;

pub(super) fn status(result: Result<()>) -> i32 {
    result.map_or_else(|error| error as i32, |()| 0)
}

#[inline]
pub(super) fn guard(call: impl FnOnce() -> Result<()>) -> i32 {
    status(catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(Error::Internal)))
}

pub(super) unsafe fn borrow<'a, T>(pointer: *const T) -> Result<&'a T> {
    // SAFETY: see the top of the file.
    unsafe { pointer.as_ref() }.ok_or(Error::Null)
}

pub(super) unsafe fn put<T>(out: *mut T, value: T) -> Result<()> {
    ensure(!out.is_null(), Error::Null)?;
    // SAFETY: see the top of the file.
    unsafe { out.write(value) };
    Ok(())
}

pub(super) fn check_array<T>(pointer: *const T, count: usize) -> Result<()> {
    ensure(count <= isize::MAX as usize / size_of::<T>(), Error::Overflow)?;
    ensure(count == 0 || !pointer.is_null(), Error::Null)
}

pub(super) unsafe fn array<'a, T>(pointer: *const T, count: usize) -> Result<&'a [T]> {
    check_array(pointer, count)?;
    // SAFETY: see the top of the file; the pointer is not null and the size fits.
    Ok(if count == 0 { &[] } else { unsafe { slice::from_raw_parts(pointer, count) } })
}

pub(super) unsafe fn array_mut<'a, T>(pointer: *mut T, count: usize) -> Result<&'a mut [T]> {
    check_array(pointer, count)?;
    // SAFETY: see the top of the file; the pointer is not null and the size fits.
    Ok(if count == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(pointer, count) } })
}

pub(super) unsafe fn optional_array<'a, T>(pointer: *const T, count: usize) -> Result<Option<&'a [T]>> {
    // SAFETY: see the top of the file.
    (!pointer.is_null()).then(|| unsafe { array(pointer, count) }).transpose()
}

/// Runs a constructor, and hands its object to the caller.
pub(super) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> i32 {
    // SAFETY: see the top of the file.
    guard(|| unsafe {
        put(out, ptr::null_mut())?;
        put(out, Box::into_raw(Box::new(make()?)))
    })
}

/// Frees what `create` made.
pub(super) unsafe fn destroy<T>(object: *mut T) {
    guard(|| {
        // SAFETY: the caller passes null, or gives up an object that came from `create`.
        drop((!object.is_null()).then(|| unsafe { Box::from_raw(object) }));
        Ok(())
    });
}

/// The size that starts a struct, if it covers this version's fields.
pub(super) unsafe fn struct_size<T>(pointer: *const T) -> Result<usize> {
    // SAFETY: see the top of the file; every version of the struct starts with its size.
    let size = *unsafe { borrow(pointer.cast::<usize>()) }?;
    ensure((size_of::<T>()..=MAX_STRUCT_SIZE).contains(&size), Error::StructSize).map(|()| size)
}

/// A copy of optional options. Their size is that of this version, of a later one, or one of `earlier_sizes`.
///
/// Fields that an earlier version lacks are zero. Those of a later one must be, as they would ask for something that
/// this one cannot do. `T` is a C struct, for which any bytes are a value.
pub(super) unsafe fn options<T>(pointer: *const T, earlier_sizes: &[usize]) -> Result<Option<T>> {
    if pointer.is_null() {
        return Ok(None);
    }
    // SAFETY: see the top of the file; the struct starts with its size and is that long, and the copy fits both sides.
    unsafe {
        let size = *pointer.cast::<usize>();
        let size = if earlier_sizes.contains(&size) { size } else { struct_size(pointer)? };
        let (known, later) = array(pointer.cast::<u8>(), size)?.split_at(size.min(size_of::<T>()));
        ensure(later.iter().all(|&byte| byte == 0), Error::StructSize)?;
        let mut copy = MaybeUninit::<T>::zeroed();
        copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(Some(copy.assume_init()))
    }
}

/// `count` states, which must be the `expected` number. None is read otherwise.
pub(super) unsafe fn states<'a>(pointer: *const u8, count: usize, expected: usize) -> Result<Option<&'a [State]>> {
    ensure(count == expected, Error::ShardCount)?;
    // SAFETY: see the top of the file.
    let Some(bytes) = unsafe { optional_array(pointer, count) }? else { return Ok(None) };
    ensure(bytes.iter().all(|&state| state <= State::Trusted as u8), Error::State)?;
    // SAFETY: `State` is a byte, and each of these is one of its values.
    Ok(Some(unsafe { slice::from_raw_parts(pointer.cast(), count) }))
}

/// As `states`, with null for all present.
pub(super) unsafe fn states_or_present<'a>(pointer: *const u8, count: usize, expected: usize) -> Result<&'a [State]> {
    static PRESENT: [State; MAX_SHARDS] = [State::Present; MAX_SHARDS];
    // SAFETY: see the top of the file.
    unsafe { states(pointer, count, expected) }?.or(PRESENT.get(..count)).ok_or(Error::ShardCount)
}

/// A caller's array of pointers to equally long buffers.
pub(super) struct Table {
    pointers: *const *mut u8,
    count: usize,
    len: usize,
}

impl Table {
    pub(super) unsafe fn new(pointers: *const *mut u8, count: usize, len: usize) -> Self {
        Self { pointers, count, len }
    }
}

impl Source for Table {
    fn count(&self) -> usize {
        self.count
    }

    fn bind(&mut self, access: &[Access], work: Work<'_>) -> Result<()> {
        self.run(access, work)
    }

    #[inline(always)]
    fn run(&mut self, access: &[Access], mut work: impl FnMut(View<'_>) -> Result<()>) -> Result<()> {
        ensure(self.count == access.len(), Error::ShardCount)?;
        // SAFETY: the caller of `new` vouched for the array and for the buffers that the call uses.
        work(unsafe { View::from_pointers(array(self.pointers, self.count)?, access, self.len) }?)
    }
}
