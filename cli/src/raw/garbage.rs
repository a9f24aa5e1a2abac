//! Telling garbage from damage that follows the data.
//!
//! When the code or the order is a wrong guess, every shard is still a linear function of the data, and so are the
//! "errors" that a correction finds. Real garbage is not. So each error, read as a vector over GF(2^8), must add one to
//! the rank of the mended stripe.

use std::sync::LazyLock;

/// The products of the field, whose polynomial is 0x11d.
static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let double = |x: u8| (x << 1) ^ if x >= 0x80 { 0x1d } else { 0 };
    let product =
        |a: u8, b: usize| (0..8).rev().fold(0, |sum, bit| double(sum) ^ if b >> bit & 1 == 1 { a } else { 0 });
    (0..=255).map(|a| std::array::from_fn(|b| product(a, b))).collect()
});

/// Whether the errors in the `wrong` sectors are linearly independent of each other and of the mended sectors.
///
/// A sector that was filled with one value does not count. It is as good as missing, and its error is its own data.
pub fn are_independent(as_read: &[Vec<u8>], mended: &[&mut [u8]], wrong: &[usize]) -> bool {
    let wrong: Vec<_> =
        wrong.iter().filter(|&&shard| as_read[shard].iter().any(|&byte| byte != as_read[shard][0])).collect();
    // Gaussian elimination, one column at a time. Entry i is a column whose first nonzero byte is a 1 in row i.
    let mut basis: Vec<Option<Vec<u8>>> = vec![None; mended.len() + wrong.len()];
    let mut dependent = wrong.len();
    for offset in 0..mended[0].len() {
        if dependent == 0 {
            break;
        }
        let errors = wrong.iter().map(|&&shard| as_read[shard][offset] ^ mended[shard][offset]);
        let mut column: Vec<u8> = mended.iter().map(|sector| sector[offset]).chain(errors).collect();
        while let Some(row) = column.iter().position(|&byte| byte != 0) {
            let times = &PRODUCTS[usize::from(column[row])];
            let Some(pivot) = &basis[row] else {
                let inverse = &PRODUCTS[times.iter().position(|&product| product == 1).expect("it is a field")];
                basis[row] = Some(column.iter().map(|&byte| inverse[usize::from(byte)]).collect());
                dependent -= usize::from(row >= mended.len());
                break;
            };
            column[row..].iter_mut().zip(&pivot[row..]).for_each(|(byte, &other)| *byte ^= times[usize::from(other)]);
        }
    }
    dependent == 0
}
