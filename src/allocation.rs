//! Allocation that fails with an error, for all memory whose size comes from the caller.

use crate::error::{Error, Result};

/// Makes room for `total` elements in all.
#[inline]
pub fn reserve<T>(vec: &mut Vec<T>, total: usize) -> Result<()> {
    vec.try_reserve(total.saturating_sub(vec.len())).map_err(|_| Error::NoMemory)
}

#[inline]
pub fn push<T>(vec: &mut Vec<T>, value: T) -> Result<()> {
    reserve(vec, vec.len() + 1).map(|()| vec.push(value))
}

#[inline]
pub fn extend<T>(vec: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Result<()> {
    let mut items = items.into_iter();
    let (least, most) = items.size_hint();
    reserve(vec, vec.len() + least)?;
    if most == Some(least) {
        vec.extend(items);
        return Ok(());
    }
    items.try_for_each(|item| push(vec, item))
}

/// Replaces the contents of `vec`.
#[inline]
pub fn assign<T>(vec: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Result<()> {
    vec.clear();
    extend(vec, items)
}

pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    extend(&mut vec, items).map(|()| vec)
}

/// The items of `lists`, one list after the other.
pub fn join<T: Copy>(lists: &[&[T]]) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    reserve(&mut vec, lists.iter().map(|list| list.len()).sum())?;
    lists.iter().for_each(|list| vec.extend_from_slice(list));
    Ok(vec)
}

pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    grow(&mut vec, len, value).map(|()| vec)
}

/// Lengthens `vec` to at least `len` with copies of `value`.
#[inline]
pub fn grow<T: Clone>(vec: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    if len > vec.len() {
        reserve(vec, len)?;
        vec.resize(len, value);
    }
    Ok(())
}

/// Replaces the contents of `vec` with `len` copies of `value`.
#[inline]
pub fn refill<T: Clone>(vec: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    vec.clear();
    grow(vec, len, value)
}
