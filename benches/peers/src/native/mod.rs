//! All `unsafe` of this package: raw buffers, and safe handles on the C interfaces under test.

pub mod fec;
pub mod hierec;
pub mod isal;
pub mod memory;
pub mod program;
pub mod xor;
