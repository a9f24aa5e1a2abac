//! What a code is: its layout and points, how it grows and splits, and how it is stored.

mod cauchy;
mod compatible;
mod descriptor;
mod format;
mod layout;
mod matrix;
mod reshape;
mod spec;

pub use cauchy::{Cauchy, Points};
pub use compatible::COMPATIBLE_NAMES;
pub use descriptor::MAX_DESCRIPTOR_LEN;
pub use format::Format;
pub use layout::{Group, GroupInfo, MAX_GROUPS, MAX_SHARDS, Role, ShardInfo};
pub use spec::Spec;
