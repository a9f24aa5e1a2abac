//! Signs bytes of any length and alignment. `isa/sign.rs` has the mathematics.

use super::isa::{Blocks, Kernel, SIGN_BLOCK};

/// The bytes in a signature.
pub const SIGNATURE_LEN: usize = size_of::<Blocks>();

impl Kernel {
    /// Continues `signature` over `bytes`.
    #[inline]
    pub fn sign(self, signature: &mut [u8; SIGNATURE_LEN], bytes: &[u8]) {
        let is_worth_aligning = bytes.len() >= self.profile().worth_aligning_to_sign;
        let skew = if is_worth_aligning { bytes.as_ptr().addr().wrapping_neg() % SIGN_BLOCK } else { 0 };
        let (head, rest) = bytes.split_at(skew);
        let (blocks, tail) = rest.as_chunks();
        self.sign_part(signature, head);
        self.sign_blocks(signature, blocks);
        self.sign_part(signature, tail);
    }

    /// Continues over less than a block. Zeros in front change no remainder, so they fill the signature and those bytes up
    /// to five blocks. The first four are their own remainder.
    #[inline]
    fn sign_part(self, signature: &mut [u8; SIGNATURE_LEN], bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        let (mut first, mut last) = ([0; SIGNATURE_LEN], [0; SIGN_BLOCK]);
        let padding = SIGN_BLOCK - bytes.len();
        let (high, low) = signature.split_at(SIGNATURE_LEN - padding);
        first[padding..].copy_from_slice(high);
        last[..padding].copy_from_slice(low);
        last[padding..].copy_from_slice(bytes);
        self.sign_blocks(&mut first, &[last]);
        *signature = first;
    }

    #[inline]
    fn sign_blocks(self, signature: &mut [u8; SIGNATURE_LEN], blocks: &[[u8; SIGN_BLOCK]]) {
        // SAFETY: holding the kernel proves that the CPU has it, and the blocks are just the signature's bytes.
        unsafe { (self.isa().sign)(&mut *std::ptr::from_mut(signature).cast(), blocks, self.profile().sign_distance) }
    }
}
