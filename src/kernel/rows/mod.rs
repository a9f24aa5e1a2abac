//! Working memory in rows of bytes, and safe calls of the kernels on them.

mod bits;
mod decode;
mod matrix;
mod multiply;
mod scan;

pub use bits::{count_ones, list_ones, ones, to_mask};
pub use decode::Decoded;
pub use matrix::{ByteMatrix, Rows, RowsMut};
pub use multiply::Start;
