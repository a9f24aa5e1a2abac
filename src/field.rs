//! Scalar arithmetic in GF(2^8) with the polynomial 0x11d. Addition is XOR.

const POLYNOMIAL: usize = 0x11d;

/// The number of nonzero elements: logarithms are taken modulo this.
pub const ORDER: usize = 255;

/// Stands for the logarithm of zero. Any sum that includes it indexes the zeros at the end of `EXP`.
const LOG_ZERO: u16 = 511;

static EXP: [u8; 1024] = {
    let mut table = [0; 1024];
    let (mut power, mut i) = (1, 0);
    while i < 2 * ORDER {
        table[i] = power as u8;
        power <<= 1;
        if power > 0xff {
            power ^= POLYNOMIAL;
        }
        i += 1;
    }
    table
};

static LOG: [u16; 256] = {
    let mut table = [LOG_ZERO; 256];
    let mut i = 0;
    while i < ORDER {
        table[EXP[i] as usize] = i as u16;
        i += 1;
    }
    table
};

/// `PRODUCTS[a][b]` is a·b.
pub static PRODUCTS: [[u8; 256]; 256] = {
    let mut table = [[0; 256]; 256];
    let mut i = 0;
    while i < 256 * 256 {
        table[i >> 8][i & 0xff] = mul((i >> 8) as u8, i as u8);
        i += 1;
    }
    table
};

/// The logarithm to base 2 of a nonzero element.
#[inline]
pub const fn log(a: u8) -> usize {
    LOG[a as usize] as usize
}

/// 2 to the power `n`.
#[inline]
pub const fn exp(n: usize) -> u8 {
    EXP[n % ORDER]
}

#[inline]
pub const fn mul(a: u8, b: u8) -> u8 {
    EXP[(log(a) + log(b)) & 1023]
}

/// a / b for a nonzero b.
#[inline]
pub const fn div(a: u8, b: u8) -> u8 {
    EXP[(log(a) + ORDER - log(b)) & 1023]
}

/// `factor`, then that times x, x², and so on.
pub fn powers(factor: u8, x: u8) -> impl Iterator<Item = u8> {
    std::iter::successors(Some(factor), move |&power| Some(mul(power, x)))
}

/// The product of x + p over all `points` other than x itself.
pub fn product_of_differences(x: u8, points: impl Iterator<Item = u8>) -> u8 {
    exp(points.filter(|&p| p != x).map(|p| log(x ^ p)).sum())
}

/// `sum += factor · row`.
#[inline]
pub fn add_scaled(sum: &mut [u8], factor: u8, row: &[u8]) {
    if factor != 0 {
        let products = &PRODUCTS[factor as usize];
        for (s, &x) in sum.iter_mut().zip(row) {
            *s ^= products[x as usize];
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Multiplication by shifts, with no table.
    pub fn slow_mul(a: u8, b: u8) -> u8 {
        (0..8).rev().fold(0u8, |sum, bit| {
            let doubled = (sum << 1) ^ ((sum >> 7) * 0x1d);
            doubled ^ (a * (b >> bit & 1))
        })
    }

    #[test]
    fn tables_agree_with_shifts() {
        for (a, b) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
            let product = slow_mul(a, b);
            assert_eq!(mul(a, b), product);
            assert_eq!(PRODUCTS[a as usize][b as usize], product);
            assert!(b == 0 || div(product, b) == a);
        }
    }
}
