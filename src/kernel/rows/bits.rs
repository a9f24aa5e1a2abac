//! Sets of columns, as words of bits.

use crate::kernel::isa::WORD;

/// The columns of a set, in ascending order.
#[inline]
pub fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(index, &word)| {
        let mut word = word;
        (0..word.count_ones()).map(move |_| {
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            index * WORD + bit
        })
    })
}

/// Takes the columns from `len` on out of a set that has just enough words for `len`.
#[inline]
pub fn clear_from(bits: &mut [u64], len: usize) {
    if let Some(last) = bits.last_mut() {
        *last &= u64::MAX >> (len.wrapping_neg() % WORD);
    }
}
