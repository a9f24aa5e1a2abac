//! Arithmetic on byte buffers. Nothing here knows of groups or codes.
//!
//! - `buffers/` checks the caller's memory, and lends it as a [`View`].
//! - `isa/` has the instruction sets and their loops. A [`Kernel`] is one that the CPU supports.
//! - `profile.rs` has the thresholds for each kind of CPU, and `cache.rs` chooses by them how a call treats the caches.
//! - `rows/` is working memory, with products, scans and Reed-Solomon decoding on it.
//! - `program/` cuts matrix products into passes of those loops, and runs them on a view.
//! - `signature.rs` signs bytes.

mod buffers;
mod cache;
mod isa;
mod probe;
mod profile;
mod program;
mod rows;
mod signature;
#[cfg(test)]
mod tests;

pub use buffers::{
    Access, Addresses, Buffer, Cut, MAX_BUFFERS, Memory, Pieces, ReadBuffer, Shard, View, WriteBuffer, bind, bind_read,
    count_shards, peek,
};
pub use cache::{CachePolicy, Stores};
pub use isa::{Kernel, Symbol, WORD};
pub use program::{Change, Output, Program, Receivers, Slot};
pub use rows::{ByteMatrix, Decoded, Rows, RowsMut, Start, count_ones, list_ones, ones, to_mask};
pub use signature::SIGNATURE_LEN;
