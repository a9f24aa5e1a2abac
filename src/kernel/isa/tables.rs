//! What each kind of kernel needs to apply a linear map to every byte: mostly a multiplication, for all 256 constants.

#[cfg(any(x86_kernels, neon_kernel))]
use crate::field::mul;

pub const NIBBLE_LEN: usize = 32;
pub const AFFINE_LEN: usize = 8;

/// A map on bytes that is linear over GF(2).
pub type ByteMap = [u8; 256];

/// For the scalar kernel, whose table of a constant is the constant itself.
pub const IDENTITY: ByteMap = {
    let mut map = [0; 256];
    let mut x = 0;
    while x < 256 {
        map[x] = x as u8;
        x += 1;
    }
    map
};

#[cfg(any(x86_kernels, neon_kernel))]
pub use vector::*;

#[cfg(any(x86_kernels, neon_kernel))]
mod vector {
    use super::*;

    /// The maps x ↦ after(c · before(x)), for c from `first` on.
    pub struct Maps {
        pub before: ByteMap,
        pub after: ByteMap,
        pub first: u8,
    }

    const PLAIN: Maps = Maps { before: IDENTITY, after: IDENTITY, first: 0 };

    pub static NIBBLES: [u8; 256 * NIBBLE_LEN] = PLAIN.nibbles();
    #[cfg(x86_kernels)]
    pub static AFFINE: [u8; 256 * AFFINE_LEN] = PLAIN.affine();

    impl Maps {
        const fn apply(&self, index: usize, x: u8) -> u8 {
            self.after[mul(self.first + index as u8, self.before[x as usize]) as usize]
        }

        /// For byte shuffles: the images of the 16 low nibbles, then of the 16 high nibbles.
        pub const fn nibbles<const LEN: usize>(&self) -> [u8; LEN] {
            let mut tables = [0; LEN];
            let mut i = 0;
            while i < LEN {
                let nibble = (i % 16) as u8;
                tables[i] = self.apply(i / NIBBLE_LEN, if i % NIBBLE_LEN < 16 { nibble } else { nibble << 4 });
                i += 1;
            }
            tables
        }

        /// For GF2P8AFFINEQB: an 8×8 bit matrix whose byte 7 − i selects the input bits that make output bit i.
        #[cfg(x86_kernels)]
        pub const fn affine<const LEN: usize>(&self) -> [u8; LEN] {
            let mut tables = [0; LEN];
            let mut i = 0;
            while i < LEN * 8 {
                let (byte, input_bit) = (i / 8, i % 8);
                let image = self.apply(byte / AFFINE_LEN, 1 << input_bit);
                tables[byte] |= (image >> (7 - byte % AFFINE_LEN) & 1) << input_bit;
                i += 1;
            }
            tables
        }
    }

    /// The maps that a [`LaneField`](crate::kernel::isa::vector::LaneField) needs.
    pub struct Isomorphism {
        pub enter: Maps,
        pub scale: Maps,
        pub leave: Maps,
    }

    impl Isomorphism {
        /// `powers` are the images of 1, 2, 4, … 128: the powers of a root of 0x11d in the lane field.
        pub const fn new(powers: [u8; 8]) -> Self {
            let (mut into, mut back) = ([0; 256], [0; 256]);
            let mut x = 1usize;
            while x < 256 {
                into[x] = into[x & (x - 1)] ^ powers[x.trailing_zeros() as usize];
                back[into[x] as usize] = x as u8;
                x += 1;
            }
            Self {
                enter: Maps { before: IDENTITY, after: into, first: 1 },
                scale: Maps { before: back, after: into, first: 0 },
                leave: Maps { before: back, after: IDENTITY, first: 0 },
            }
        }
    }
}
