//! Programs: lists of matrix products, cut into passes that fit the registers.
//!
//! `build.rs` and `link.rs` append passes to a [`Program`], and `run.rs` takes a call from the caller's buffers to the
//! loops, with `tile.rs` for the addresses and `cold.rs` for prefetching. `delta.rs` adds a change to many buffers, and
//! needs no program.

mod block;
mod build;
mod cold;
mod compiled;
mod delta;
mod link;
mod pass;
mod run;
mod slot;
mod temps;
mod tile;
mod uninit;

pub use compiled::Program;
pub use delta::{Change, Receivers};
pub use slot::{Output, Slot};
