//! Making and running plans.

use super::code::{hierec_code, hierec_group};
use super::pointers::{self, array, borrow, create, destroy, guard, optional_array, put, require, states_or_present};
use crate::{Code, Error, MAX_SHARDS, Plan, Result};

/// A prepared way to compute some shards from others. It is immutable, and runs on any number of stripes.
pub struct hierec_plan(pub(super) Plan);

pub(super) fn group_shard_count(code: &Code, group: usize) -> Result<usize> {
    code.group_info(group).map(|info| (info.group.data + info.group.parity) as usize)
}

/// Refuses a count that no list of a group's shards and summaries can have, before an array of that length is read.
pub(super) fn check_group_list(code: &Code, group: usize, count: usize) -> Result<()> {
    let own = group_shard_count(code, group)?;
    require(count <= MAX_SHARDS, Error::TooManyShards)?;
    let streams = count.checked_sub(own);
    require(streams.is_some_and(|streams| streams.is_multiple_of(code.stream_count())), Error::ShardCount)
}

/// Plans to compute the REBUILD shards of a stripe from the PRESENT ones, before any I/O.
///
/// The plan reads no shard that it could do without, and stays inside the wanted shards' groups where it can. `costs` is
/// NULL, or has one for each shard: then it avoids the dearest shards, and leaves those groups if that is cheaper in sum.
///
/// # Returns
/// 0, `HIEREC_ERR_UNRECOVERABLE` if it cannot be done, or what is wrong with the input.
///
/// # Safety
/// `code` is live, `states` and `costs` are NULL or have `shard_count` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new(
    code: *const hierec_code,
    states: *const u8,
    costs: *const u32,
    shard_count: usize,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the count is checked before an array is read.
    unsafe {
        create(out, || {
            let code = &borrow(code)?.0;
            let states = states_or_present(states, shard_count, code.shard_count())?;
            Plan::new(code, states, optional_array(costs, shard_count)?).map(hierec_plan)
        })
    }
}

/// As `hierec_plan_new`, for a list that holds one group's shards and then any number of summaries.
///
/// A summary is `hierec_code_stream_count` streams as long as a shard; a group's own are those from its `first_stream`
/// on. The XOR of all other groups' summaries equals this group's own, and those in the list count as their XOR.
///
/// - To compute the group's summary, list one, with the wanted streams REBUILD.
/// - To encode the group, mark its parity REBUILD, and list the others' summaries with this group's streams PRESENT.
/// - To rebuild it up to its global bound, list the others' summaries PRESENT.
///
/// # Returns
/// As `hierec_plan_new`, or `HIEREC_ERR_INDEX`.
///
/// # Safety
/// `code` is live, `states` and `costs` are NULL or have `shard_count` entries, and `out` is writable. `shard_count`
/// includes the streams.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_group(
    code: *const hierec_code,
    group: usize,
    states: *const u8,
    costs: *const u32,
    shard_count: usize,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the count is checked before an array is read.
    unsafe {
        create(out, || {
            let code = &borrow(code)?.0;
            check_group_list(code, group, shard_count)?;
            let states = states_or_present(states, shard_count, shard_count)?;
            Plan::for_group(code, group, states, optional_array(costs, shard_count)?).map(hierec_plan)
        })
    }
}

/// Plans to carry a stripe over to `grown`, which came from `hierec_code_add_group`.
///
/// It runs on the longer stripe, with the new group's data in place. It writes that group's parity, changes the old
/// parity in place, and writes no data shard. Run it exactly once on each stripe.
///
/// # Returns
/// 0 or `HIEREC_ERR_NO_MEMORY`.
///
/// # Safety
/// `grown` is live, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_add(grown: *const hierec_code, out: *mut *mut hierec_plan) -> i32 {
    // SAFETY: `grown` is null or live, and `out` is null or writable.
    unsafe { create(out, || Plan::for_add(&borrow(grown)?.0).map(hierec_plan)) }
}

/// Plans to carry a stripe over to the code that `hierec_code_split_group` makes from the same arguments.
///
/// It runs on that group's shards alone, in their old order, and rewrites its parity in place: the first
/// `first->parity` of them then belong to the first half. It trusts the shards, so verify them first, and run it exactly
/// once on each stripe.
///
/// # Returns
/// As `hierec_code_split_group`.
///
/// # Safety
/// `code` is live, `first` is readable, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_split(
    code: *const hierec_code,
    group: usize,
    first: *const hierec_group,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    unsafe { create(out, || Plan::for_split(&borrow(code)?.0, group, borrow(first)?.into()).map(hierec_plan)) }
}

/// Lists the shards whose contents a run needs, in ascending order. The list belongs to the plan.
///
/// # Returns
/// 0 or `HIEREC_ERR_NULL`.
///
/// # Safety
/// `plan` is live, and `shards` and `count` are writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_reads(
    plan: *const hierec_plan,
    shards: *mut *const u32,
    count: *mut usize,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    guard(|| unsafe { lend(borrow(plan)?.0.reads(), shards, count) })
}

/// Lists the shards that a run writes, in ascending order. The list belongs to the plan.
///
/// # Returns
/// 0 or `HIEREC_ERR_NULL`.
///
/// # Safety
/// `plan` is live, and `shards` and `count` are writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_writes(
    plan: *const hierec_plan,
    shards: *mut *const u32,
    count: *mut usize,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    guard(|| unsafe { lend(borrow(plan)?.0.writes(), shards, count) })
}

/// Gives the plan as a matrix, in the layout of `hierec_matrix_new`: with n reads, `weights[j * n + i]` weighs the i-th
/// shard that it reads in the j-th that it writes. `count` is the number of weights. They belong to the plan.
///
/// # Returns
/// 0, `HIEREC_ERR_NULL` or `HIEREC_ERR_NO_MEMORY`.
///
/// # Safety
/// `plan` is live, and `weights` and `count` are writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_weights(
    plan: *const hierec_plan,
    weights: *mut *const u8,
    count: *mut usize,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    guard(|| unsafe { lend(borrow(plan)?.0.weights()?, weights, count) })
}

/// # Safety
/// `first` and `count` are null or writable.
unsafe fn lend<T>(list: &[T], first: *mut *const T, count: *mut usize) -> Result<()> {
    require(!count.is_null(), Error::Null)?;
    // SAFETY: both are null or writable.
    unsafe { put(first, list.as_ptr()).and_then(|()| put(count, list.len())) }
}

/// Adds the share of shard `shard`, whose contents are `bytes`, to the shards that the plan writes. The other pointers in
/// `shards` are not used and may be NULL.
///
/// Start with zeros in those shards, and add each shard that the plan reads once, in any order. They then hold what
/// `hierec_plan_run` gives. For a piece of a shard, pass that piece of each output. Only a plan's first call of this or
/// of `hierec_plan_weights` allocates.
///
/// # Returns
/// 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_READ`, `HIEREC_ERR_NO_MEMORY`, or what is wrong with the buffers.
///
/// # Safety
/// `plan` is live, `bytes` has `len` bytes, and `shards` points to `shard_count` buffers of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_add_share(
    plan: *const hierec_plan,
    shard: usize,
    bytes: *const u8,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: each pointer in use is null or valid. An output that overlaps `bytes` is refused unwritten.
    guard(move || unsafe {
        borrow(plan)?.0.add_share(shard, 0, array(bytes, len)?, &mut pointers::shards(shards, shard_count, len))
    })
}

/// Runs a plan on one list of shards. Those that it neither reads nor writes may be NULL. It takes no allocation and no
/// lock.
///
/// # Returns
/// 0, or what is wrong with the buffers.
///
/// # Safety
/// `plan` is live, and `shards` points to `shard_count` buffers of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_run(
    plan: *const hierec_plan,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the plan, the array and the shards in use are null or valid.
    guard(|| unsafe { borrow(plan)?.0.run(&mut pointers::shards(shards, shard_count, len)) })
}

/// Frees a plan.
///
/// # Safety
/// `plan` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_free(plan: *mut hierec_plan) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(plan) }
}
