//! Short loops over rows of working memory, written once for all instruction sets.

use super::args::WORD;
use super::vector::{Lanes, Multiplier, Vector};

/// Sets the bit of each column in which one of `count` rows, `stride` apart, is not zero. Other bits stay as they are.
///
/// # Safety
/// The CPU has `V`, and each row is readable for all the columns of `bits`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn mark_nonzero<V: Lanes>(first: *const u8, stride: usize, count: usize, bits: &mut [u64]) {
    let (blocks, rest) = bits.as_chunks_mut::<4>();
    // SAFETY: each call covers the columns of its own words.
    unsafe {
        for (index, block) in blocks.iter_mut().enumerate() {
            mark_words::<V, 4>(first.add(4 * index * WORD), stride, count, block);
        }
        for (word, bits) in (4 * blocks.len()..).zip(rest) {
            mark_words::<V, 1>(first.add(word * WORD), stride, count, std::array::from_mut(bits));
        }
    }
}

/// # Safety
/// The CPU has `V`, and each of `count` rows, `stride` apart, is readable for `N` words of columns.
#[cfg_attr(optimized, inline(always))]
unsafe fn mark_words<V: Lanes, const N: usize>(first: *const u8, stride: usize, count: usize, bits: &mut [u64; N]) {
    for lane in (0..WORD).step_by(V::WIDTH) {
        // SAFETY: each vector lies within a word's columns, in one of the rows.
        unsafe {
            let mut any = [V::zero(); N];
            for row in 0..count {
                for (word, any) in any.iter_mut().enumerate() {
                    *any = any.or(V::load(first.add(row * stride + word * WORD + lane)));
                }
            }
            for (bits, any) in bits.iter_mut().zip(any) {
                *bits |= any.nonzero_bits() << lane;
            }
        }
    }
}

/// Adds `change` to `bytes`, and returns how many of them that changes. A vector without a change is not touched.
///
/// # Safety
/// The CPU has `V`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_counting<V: Lanes>(bytes: &mut [u8], change: &[u8]) -> u64 {
    let (mut vectors, mut changes) = (bytes.chunks_exact_mut(V::WIDTH), change.chunks_exact(V::WIDTH));
    let mut count = 0;
    for (bytes, change) in vectors.by_ref().zip(changes.by_ref()) {
        // SAFETY: the CPU has `V`, and both chunks are one vector long.
        unsafe {
            let change = V::load(change.as_ptr());
            let changed = change.nonzero_bits();
            if changed != 0 {
                V::load(bytes.as_ptr()).xor(change).store(bytes.as_mut_ptr());
                count += u64::from(changed.count_ones());
            }
        }
    }
    for (byte, &change) in vectors.into_remainder().iter_mut().zip(changes.remainder()) {
        *byte ^= change;
        count += u64::from(change != 0);
    }
    count
}

/// Adds `change[i]` to `bytes[columns[i] − first]` for each of `columns`, and returns how many bytes that changes.
/// `change` goes on for at least a word after those.
///
/// # Safety
/// The CPU has `V`.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_scattered<V: Lanes>(bytes: &mut [u8], first: usize, columns: &[u32], change: &[u8]) -> u64 {
    let mut count = 0;
    for (start, columns) in (0..).step_by(WORD).zip(columns.chunks(WORD)) {
        let (change, mut bits) = (&change[start..start + WORD], [0]);
        // SAFETY: the CPU has `V`, and the one row is a word long.
        unsafe { mark_words::<V, 1>(change.as_ptr(), 0, 1, &mut bits) };
        let mut bits = bits[0] & u64::MAX >> (WORD - columns.len());
        while bits != 0 {
            let lane = bits.trailing_zeros() as usize;
            bytes[columns[lane] as usize - first] ^= change[lane];
            bits &= bits - 1;
            count += 1;
        }
    }
    count
}

/// `sum += factor · row`, over the whole vectors that both have. Returns how many bytes those are.
///
/// # Safety
/// The CPU has `M`, and `tables` are its 256.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn add_scaled<M: Multiplier>(sum: &mut [u8], factor: u8, row: &[u8], tables: &[u8]) -> usize {
    let width = M::Vector::WIDTH;
    for (sum, row) in sum.chunks_exact_mut(width).zip(row.chunks_exact(width)) {
        // SAFETY: the CPU has `M`, every factor has a table, and both chunks are one vector long.
        unsafe {
            let product = M::apply(M::Vector::load(row.as_ptr()), tables, factor);
            M::Vector::load(sum.as_ptr()).xor(product).store(sum.as_mut_ptr());
        }
    }
    sum.len().min(row.len()) / width * width
}

/// Whether `product = factor · row`, over the whole vectors that both have. A difference ends it within a few.
///
/// # Safety
/// The CPU has `M`, and `tables` are its 256.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn is_multiple<M: Multiplier>(product: &[u8], factor: u8, row: &[u8], tables: &[u8]) -> bool {
    let width = M::Vector::WIDTH;
    for (product, row) in product.chunks(8 * width).zip(row.chunks(8 * width)) {
        // SAFETY: the CPU has `M`, every factor has a table, and the inner chunks are one vector long.
        unsafe {
            let mut any = M::Vector::zero();
            for (product, row) in product.chunks_exact(width).zip(row.chunks_exact(width)) {
                any = any
                    .or(M::apply(M::Vector::load(row.as_ptr()), tables, factor).xor(M::Vector::load(product.as_ptr())));
            }
            if !any.is_zero() {
                return false;
            }
        }
    }
    true
}
