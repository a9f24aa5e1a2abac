//! Allocation that fails with an error, for buffers whose size comes from the caller.

use crate::error::{Error, Result};

/// Makes room for `total` elements in all.
#[inline]
pub fn reserve<T>(vec: &mut Vec<T>, total: usize) -> Result<()> {
    vec.try_reserve(total.saturating_sub(vec.len())).map_err(|_| Error::NoMemory)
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
