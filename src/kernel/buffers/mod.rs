//! The caller's buffers: the forms in which they come, and the checks that make them a [`View`].

mod bind;
mod forms;
mod memory;
mod overlap;
mod piece;
mod view;

pub(super) use bind::{FEW_BUFFERS, bind_both, bind_within, raw_array};
pub use bind::{MAX_BUFFERS, bind, bind_read, count_shards, peek};
pub(super) use forms::sealed::KEY;
pub use forms::{Buffer, ReadBuffer, Shard, WriteBuffer};
pub use memory::{Access, Addresses, Memory, Pieces};
pub(super) use overlap::are_apart;
pub use view::{Cut, View};
