//! Sets of columns, as words of bits.

use crate::allocation::grow;
use crate::error::Result;
use crate::kernel::isa::WORD;

/// The columns of a set, in ascending order.
#[inline]
pub fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    let (mut next, mut word) = (0, 0u64);
    std::iter::from_fn(move || {
        while word == 0 {
            word = *bits.get(next)?;
            next += 1;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some((next - 1) * WORD + bit)
    })
}

pub fn count_ones(bits: &[u64]) -> usize {
    bits.iter().map(|word| word.count_ones() as usize).sum()
}

/// Lists the `count` columns of a set at the start of `list`, which grows to one more than that.
///
/// A branch on each word's bits would be mispredicted. So every word writes as many entries as most words have bits,
/// and those that are too many are written over.
pub fn list_ones<'a>(bits: &[u64], count: usize, list: &'a mut Vec<u32>) -> Result<&'a mut [u32]> {
    fn fill<const AT_ONCE: usize>(bits: &[u64], list: &mut [u32]) {
        let mut listed = 0;
        for (mut word, first) in bits.iter().copied().zip((0..).step_by(WORD)) {
            loop {
                for _ in 0..AT_ONCE {
                    list[listed] = first + word.trailing_zeros();
                    listed += usize::from(word != 0);
                    word &= word.wrapping_sub(1);
                }
                if word == 0 {
                    break;
                }
            }
        }
    }
    grow(list, count + 1, 0)?;
    match 4 * count / bits.len().max(1) {
        0 => list.iter_mut().zip(ones(bits)).for_each(|(entry, column)| *entry = column as u32),
        1..4 => fill::<2>(bits, list),
        4..12 => fill::<4>(bits, list),
        _ => fill::<8>(bits, list),
    }
    Ok(&mut list[..count])
}

/// Sets each byte of `mask` to all ones if its column is in the set, and else to zero. Its length is a multiple of 8.
pub fn to_mask(bits: &[u64], mask: &mut [u8]) {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    for (bytes, eight) in mask.as_chunks_mut().0.iter_mut().zip(bits.iter().flat_map(|word| word.to_le_bytes())) {
        // Byte i keeps bit i. Adding 0x7f carries any bit up to its top.
        let tops = ((u64::from(eight) * LOW_BITS) & 0x8040_2010_0804_0201) + 0x7f * LOW_BITS;
        *bytes = (((tops >> 7) & LOW_BITS) * 0xff).to_le_bytes();
    }
}

/// Takes the columns from `len` on out of a set that has just enough words for `len`.
#[inline]
pub fn clear_from(bits: &mut [u64], len: usize) {
    if let Some(last) = bits.last_mut() {
        *last &= u64::MAX >> (len.wrapping_neg() % WORD);
    }
}
