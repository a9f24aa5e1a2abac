//! The instruction sets, and the loops that are written once for all of them.
//!
//! `vector.rs` says what a set must offer. `granule.rs`, `steps.rs`, `loops.rs`, `fixed.rs`, `decode.rs`, `scan.rs` and
//! `sign.rs` are generic over that, `set.rs` compiles them for one set, and `x86.rs`, `neon.rs` and `scalar.rs` are the sets.
//! `cover.rs` runs a loop over any length.

mod args;
mod cover;
mod decode;
mod fixed;
mod granule;
mod kernel;
mod loops;
#[cfg(neon_kernel)]
mod neon;
mod prefetch;
mod scalar;
mod scan;
mod set;
#[cfg(test)]
pub(super) mod shadow;
mod sign;
mod steps;
mod tables;
#[cfg(any(x86_kernels, neon_kernel))]
mod tower;
mod vector;
#[cfg(x86_kernels)]
mod x86;

pub(super) use args::*;
pub use args::{Build, Symbol, WORD};
pub(super) use cover::fill;
pub(super) use fixed::{FixedProduct, MAX_FIXED};
#[cfg(test)]
pub(super) use kernel::ISAS;
pub use kernel::Kernel;
pub(super) use prefetch::lead_in;
pub(super) use sign::{Blocks, SIGN_BLOCK};
