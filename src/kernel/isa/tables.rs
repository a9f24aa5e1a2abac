//! What each kind of kernel needs to multiply by a constant, for all 256 constants.

use crate::field::mul;

pub const NIBBLE_LEN: usize = 32;
pub const AFFINE_LEN: usize = 8;

/// For byte shuffles: the products of the 16 low nibbles, then of the 16 high nibbles.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub static NIBBLES: [u8; 256 * NIBBLE_LEN] = {
    let mut tables = [0; 256 * NIBBLE_LEN];
    let mut i = 0;
    while i < tables.len() {
        let nibble = (i % 16) as u8;
        tables[i] = mul((i / NIBBLE_LEN) as u8, if i % NIBBLE_LEN < 16 { nibble } else { nibble << 4 });
        i += 1;
    }
    tables
};

/// For GF2P8AFFINEQB: an 8×8 bit matrix whose byte 7 − i selects the input bits that make output bit i.
#[cfg(target_arch = "x86_64")]
pub static AFFINE: [u8; 256 * AFFINE_LEN] = {
    let mut tables = [0; 256 * AFFINE_LEN];
    let mut i = 0;
    while i < tables.len() * 8 {
        let (byte, input_bit) = (i / 8, i % 8);
        let product = mul((byte / AFFINE_LEN) as u8, 1 << input_bit);
        tables[byte] |= (product >> (7 - byte % AFFINE_LEN) & 1) << input_bit;
        i += 1;
    }
    tables
};

/// For the scalar kernel: the constant itself.
pub static CONSTANTS: [u8; 256] = {
    let mut tables = [0; 256];
    let mut i = 0;
    while i < tables.len() {
        tables[i] = mul(i as u8, 1);
        i += 1;
    }
    tables
};
