//! Making and running plans.

use std::fmt;
use std::sync::OnceLock;

use super::code::Code;
use crate::allocation::reserve;
use crate::batch::{self, BatchOptions, Stripe};
use crate::code::Group;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Buffer, Change, Program};
use crate::plan::{Scope, Solver, State, Weights, migrate};

/// A prepared way to compute some shards from others.
///
/// A plan is immutable, outlives its code, and runs on any number of stripes from any number of threads.
///
/// ```
/// # use hierec::{Code, Format, Group, Plan, State};
/// let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
/// let mut shards: Vec<_> = (0..18).map(|i| vec![i; 512]).collect();
/// code.encode(&mut shards)?;
/// let mut states = [State::Present; 18];
/// states[0] = State::Rebuild;
/// let plan = Plan::new(&code, &states, None)?;
/// assert_eq!(plan.reads(), [1, 2, 3, 4, 5, 6, 7]); // all in its own group
///
/// shards[0].fill(0xff);
/// plan.run(&mut shards)?;
/// assert_eq!(shards[0], [0; 512]);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Plan {
    pub(super) program: Program,
    /// The shards that it reads, and then those that it writes.
    shards: Vec<u32>,
    read_count: usize,
    /// Few plans need them, so they are worked out at first use.
    weights: OnceLock<Weights>,
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan").field("reads", &self.reads()).finish_non_exhaustive()
    }
}

impl Plan {
    /// Plans to compute the [`State::Rebuild`] shards of a stripe from the [`State::Present`] ones, or fails with
    /// [`Error::Unrecoverable`].
    ///
    /// The plan reads no shard that it could do without, and stays inside the wanted shards' groups where it can. With
    /// `costs`, one for each shard, it avoids the dearest shards, and leaves those groups if that is cheaper in sum.
    pub fn new(code: &Code, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        Self::rebuild(code, Scope::stripe(&code.codec.spec), states, costs)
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
    ///
    /// [`Code::correct_group`] has an example.
    pub fn for_group(code: &Code, group: usize, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        Self::rebuild(code, Scope::assisted(&code.codec.spec, group, states.len())?, states, costs)
    }

    /// Plans to carry a stripe over to `grown`, which came from [`Code::add_group`].
    ///
    /// It runs on the longer stripe, with the new group's data in place. It writes that group's parity, changes the old
    /// parity in place, and writes no data shard. Run it exactly once on each stripe.
    ///
    /// ```
    /// # use hierec::{Code, Format, Group, Plan};
    /// # let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
    /// # let mut shards: Vec<_> = (0..18).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// let grown = code.add_group(Group::new(4, 2, 1))?;
    /// shards.extend(vec![vec![0x55; 512]; 6]);
    /// Plan::for_add(&grown)?.run(&mut shards)?;
    /// grown.verify(&shards, None)?;
    /// # hierec::Result::Ok(())
    /// ```
    pub fn for_add(grown: &Code) -> Result<Self> {
        let groups = &grown.codec.spec.groups;
        let added = groups[groups.len() - 1].shards();
        Self::from_program(migrate::add(&grown.codec)?, |shard| !added.contains(&shard))
    }

    /// Plans to carry a stripe over to `code.split_group(group, first)`. `code` is the one before the split.
    ///
    /// It runs on that group's shards alone, in their old order, and rewrites its parity in place: the first
    /// `first.parity` of them then belong to the first half. It trusts the shards, so verify them first, and run it
    /// exactly once on each stripe.
    ///
    /// ```
    /// # use hierec::{Code, Format, Group, Plan};
    /// # let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
    /// # let mut shards: Vec<_> = (0..18).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// let first = Group::new(3, 2, 1);
    /// Plan::for_split(&code, 0, first)?.run(&mut shards[..9])?;
    /// shards[3..8].rotate_right(2); // the first half's parity follows its data
    /// code.split_group(0, first)?.verify(&shards, None)?;
    /// # hierec::Result::Ok(())
    /// ```
    pub fn for_split(code: &Code, group: usize, first: Group) -> Result<Self> {
        let program = migrate::split(&code.codec, group, first)?;
        let old = &code.codec.spec.groups[group];
        Self::from_program(program, |shard| shard < old.data + old.coupling)
    }

    /// The shards whose contents a run needs, in ascending order.
    pub fn reads(&self) -> &[u32] {
        &self.shards[..self.read_count]
    }

    /// The shards that a run writes, in ascending order.
    pub fn writes(&self) -> &[u32] {
        &self.shards[self.read_count..]
    }

    /// The plan as a matrix, in the layout of [`Matrix::new`](crate::Matrix::new): entry `j * reads().len() + i` weighs
    /// shard `reads()[i]` in shard `writes()[j]`.
    ///
    /// ```
    /// # use hierec::{Code, Plan, State};
    /// let states = [State::Present, State::Rebuild, State::Present, State::Absent];
    /// let plan = Plan::new(&Code::compatible("raid6", 2, 2)?, &states, None)?;
    /// assert_eq!((plan.reads(), plan.writes(), plan.weights()?), (&[0, 2][..], &[1][..], &[1, 1][..]));
    /// # hierec::Result::Ok(())
    /// ```
    pub fn weights(&self) -> Result<&[u8]> {
        self.prepared_weights().map(|weights| &weights.by_output[..])
    }

    /// Adds the share of `bytes`, which lie at `offset` in shard `shard`, to the shards that the plan writes.
    ///
    /// Start with zeros in those, and add all of each shard in [`reads`](Self::reads) once, in any order and in any pieces.
    /// They then hold what [`run`](Self::run) gives. The other entries of `shards` are not used. Only the first call of
    /// this or of [`weights`](Self::weights) allocates.
    ///
    /// ```
    /// # use hierec::{Code, Plan, Shard, State};
    /// # let code = Code::isal(2, 1)?;
    /// # let mut stored = [[1; 512], [2; 512], [0; 512]];
    /// # code.encode(&mut stored)?;
    /// let plan = Plan::new(&code, &[State::Rebuild, State::Present, State::Present], None)?;
    /// let mut rebuilt = [0; 512];
    /// for arrived in [2, 1] {
    ///     plan.add_share(arrived, 0, &stored[arrived], &mut [Shard::Write(&mut rebuilt), Shard::None, Shard::None])?;
    /// }
    /// assert_eq!(rebuilt, stored[0]);
    /// # hierec::Result::Ok(())
    /// ```
    #[inline(always)]
    pub fn add_share(&self, shard: usize, offset: usize, bytes: &[u8], shards: &mut [impl Buffer]) -> Result<()> {
        ensure(shard < self.program.access().len(), Error::Index)?;
        let input = self.reads().binary_search(&(shard as u32)).map_err(|_| Error::NotRead)?;
        let (weights, share) = (self.prepared_weights()?, Change::new(None, Some(bytes), offset)?);
        self.program.kernel().add_change(share, &weights.outputs, weights.of_input(input), shards)
    }

    #[inline]
    fn prepared_weights(&self) -> Result<&Weights> {
        match self.weights.get() {
            Some(weights) => Ok(weights),
            None => {
                Weights::new(&self.program, self.reads(), self.writes()).map(|new| self.weights.get_or_init(|| new))
            }
        }
    }

    /// Runs on one list of shards. Those that it neither reads nor writes are not used. It does not allocate.
    #[inline]
    pub fn run(&self, shards: &mut [impl Buffer]) -> Result<()> {
        self.program.call(shards)
    }

    /// Runs on every stripe, and returns the first failure. The stripes' states and reports are not used.
    pub fn run_batch<B: Buffer + Send>(&self, stripes: &mut [Stripe<'_, B>], batch: BatchOptions<'_>) -> Result<()> {
        batch::run(&self.program, stripes, batch)
    }

    fn rebuild(code: &Code, scope: Scope, states: &[State], costs: Option<&[u32]>) -> Result<Self> {
        ensure(costs.is_none_or(|costs| costs.len() == states.len()), Error::ShardCount)?;
        let mut program = Program::default();
        Solver::default().plan_rebuild(&code.codec, scope, states, costs, &mut program)?;
        Self::from_program(program, |_| false)
    }

    /// `in_place` tells which of the written shards are read first.
    fn from_program(program: Program, in_place: impl Fn(usize) -> bool) -> Result<Self> {
        let mut shards = Vec::new();
        reserve(&mut shards, 2 * program.buffers_used())?;
        let is_read = |&(shard, access): &_| access == Access::Read || access == Access::Write && in_place(shard);
        shards.extend(program.uses().filter(is_read).map(|(shard, _)| shard as u32));
        let read_count = shards.len();
        shards.extend(program.uses().filter(|&(_, access)| access == Access::Write).map(|(shard, _)| shard as u32));
        Ok(Self { program, shards, read_count, weights: OnceLock::new() })
    }
}
