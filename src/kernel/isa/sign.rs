//! The loop of a signature, written once for all instruction sets.
//!
//! A signature is the remainder of the bytes, highest power first, modulo X^256 + X^192 + X^128 + 0xd3. In Y = X^64 that is
//! Y⁴ + Y³ + Y² + 0xd3, so the bytes are 64 independent lanes, and the remainder is four *blocks* of 64 bytes:
//!
//! ```text
//! for each block of input:
//!     (s₀, s₁, s₂, s₃) = (s₁ + s₀, s₂ + s₀, s₃, input + 0xd3·s₀)
//! ```

use super::granule::{add, load, store, unroll, zeros};
use super::prefetch::prefetch;
use super::vector::{Multiplier, Vector};

pub const SIGN_BLOCK: usize = 64;
pub type Blocks = [[u8; SIGN_BLOCK]; 4];

const CONSTANT_TERM: u8 = 0xd3;
/// Where the registers hold only some lanes, they take turns over so many blocks, which stay cached.
const TILE: usize = 64;

/// Continues `signature` over `input`, `U` vectors of each block at a time, and prefetches `distance` bytes ahead.
///
/// # Safety
/// The CPU has `M`, and `tables` are its 256.
#[cfg_attr(optimized, inline(always))]
pub unsafe fn sign<M: Multiplier, const U: usize>(
    signature: &mut Blocks,
    input: &[[u8; SIGN_BLOCK]],
    distance: usize,
    tables: &[u8],
) {
    let lanes = const { U * M::Vector::WIDTH };
    const { assert!(SIGN_BLOCK.is_multiple_of(U * M::Vector::WIDTH)) };
    for tile in input.chunks(if lanes == SIGN_BLOCK { usize::MAX } else { TILE }) {
        for lane in (0..SIGN_BLOCK).step_by(lanes) {
            // SAFETY: the CPU has `M`, and `U` vectors from `lane` on lie within a block.
            unsafe {
                let mut state = zeros::<M::Vector, U, 4>();
                unroll!(i in 4, { state[i] = load(signature[i].as_ptr(), lane) }, 0 1 2 3);
                // After four steps each block is back in its own registers, so none is moved.
                let (fours, rest) = tile.as_chunks::<4>();
                for blocks in fours {
                    unroll!(i in 4, {
                        prefetch(blocks[i].as_ptr(), distance);
                        step::<M, U>(&mut state, load(blocks[i].as_ptr(), lane), tables);
                    }, 0 1 2 3);
                }
                for block in rest {
                    step::<M, U>(&mut state, load(block.as_ptr(), lane), tables);
                }
                unroll!(i in 4, { store(&state[i], signature[i].as_mut_ptr(), lane) }, 0 1 2 3);
            }
        }
    }
}

/// # Safety
/// The CPU has `M`, and `tables` are its 256.
#[cfg_attr(optimized, inline(always))]
unsafe fn step<M: Multiplier, const U: usize>(
    state: &mut [[M::Vector; U]; 4],
    mut input: [M::Vector; U],
    tables: &[u8],
) {
    let [top, mut second, mut third, last] = *state;
    // SAFETY: the CPU has `M`, and every byte has a table.
    unsafe {
        add(&mut second, &top);
        add(&mut third, &top);
        unroll!(u in U, { input[u] = input[u].xor(M::apply(top[u], tables, CONSTANT_TERM)) }, 0 1 2 3);
    }
    *state = [second, third, last, input];
}
