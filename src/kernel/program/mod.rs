//! Programs: lists of matrix products, cut into passes that fit the registers.
//!
//! `build.rs` and `link.rs` append passes to a [`Program`]. `run.rs` runs one tile by tile, or through `direct.rs` where
//! that is not needed, and `call.rs` gets there from the caller's buffers. `delta.rs` adds a change to many buffers, and
//! needs no program.

mod block;
mod build;
mod call;
mod compiled;
mod delta;
mod direct;
mod link;
mod pass;
mod run;
mod slot;
mod temps;

pub use compiled::Program;
pub use delta::{Change, Receivers};
pub use slot::{Output, Slot};
