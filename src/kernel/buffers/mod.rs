//! The caller's buffers: the forms in which they come, and the checks that make them a [`View`].

mod bind;
mod forms;
mod lists;
mod memory;
mod overlap;
mod view;

pub use bind::{MAX_BUFFERS, bind, bind_both, bind_read, count_shards, peek};
pub use forms::{Buffer, ReadBuffer, Shard, WriteBuffer};
pub(super) use lists::{RawList, are_apart, raw_list};
pub use memory::{Access, Addresses, Memory, Pieces};
pub use view::{Cut, View};
