//! Making and running plans.

use super::{Code, Stripe};
use crate::batch::{self, BatchOptions};
use crate::code::Group;
use crate::error::Result;
use crate::kernel::{Buffer, Buffers};
use crate::plan::{Plan, Scope, State};

impl Plan {
    /// Plans to compute the [`State::Rebuild`] shards of a stripe from the [`State::Present`] ones, or fails with
    /// [`Error::Unrecoverable`](crate::Error::Unrecoverable).
    ///
    /// The plan reads no shard that it could do without, and stays inside the wanted shards' groups where it can. With
    /// `costs`, one for each shard, it avoids the dearest shards, and leaves those groups if that is cheaper in sum.
    pub fn new(code: &Code, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        Self::rebuild(&code.codec, Scope::stripe(&code.codec.spec), states, costs)
    }

    /// As [`new`](Self::new), for a list that holds one group's shards and then any number of summaries.
    ///
    /// A summary is [`Code::stream_count`] streams as long as a shard; group j's are those from its
    /// [`first_stream`](crate::GroupInfo::first_stream) on. The XOR of all other groups' summaries equals this group's
    /// own, and the summaries in the list count as their XOR.
    ///
    /// | To | Group's shards | Summaries |
    /// |---|---|---|
    /// | compute its summary | present | one, with the wanted streams `Rebuild` |
    /// | encode it | data present, parity `Rebuild` | the others', with this group's streams present |
    /// | rebuild it up to its global bound | the lost ones `Rebuild` | the others', present |
    pub fn for_group(code: &Code, group: usize, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        Self::rebuild(&code.codec, Scope::assisted(&code.codec.spec, group, states.len())?, states, costs)
    }

    /// Plans to carry a stripe over to `grown`, which came from [`Code::add_group`].
    ///
    /// It runs on the longer stripe, with the new group's data in place. It writes that group's parity, changes the old
    /// parity in place, and writes no data shard. Run it exactly once on each stripe.
    pub fn for_add(grown: &Code) -> Result<Self> {
        Self::add(&grown.codec)
    }

    /// Plans to carry a stripe over to `code.split_group(group, first)`. `code` is the one before the split.
    ///
    /// It runs on that group's shards alone, in their old order, and rewrites its parity in place: the first
    /// `first.parity` of them then belong to the first half. It trusts the shards, so verify them first, and run it
    /// exactly once on each stripe.
    pub fn for_split(code: &Code, group: usize, first: Group) -> Result<Self> {
        Self::split(&code.codec, group, first)
    }

    /// The shards whose contents a run needs, in ascending order.
    pub fn reads(&self) -> &[u32] {
        &self.reads
    }

    /// Runs on one list of shards. Those that it neither reads nor writes are not used. It does not allocate.
    pub fn run(&self, shards: &mut [impl Buffer]) -> Result<()> {
        batch::run_one(&self.program, &mut Buffers(shards))
    }

    /// Runs on every stripe, and returns the first failure. The stripes' states and reports are not used.
    pub fn run_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::run(&self.program, stripes, batch)
    }
}
