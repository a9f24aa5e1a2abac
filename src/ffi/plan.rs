//! Making and running plans.

use super::code::{hierec_code, hierec_group};
use super::pointers::{Table, borrow, create, destroy, guard, optional_array, put, states_or_present};
use crate::error::{Error, ensure};
use crate::plan::Scope;
use crate::{Plan, batch};

/// A prepared way to compute some shards from others. It is immutable, and runs on any number of stripes.
pub struct hierec_plan(pub(super) Plan);

/// Plans to compute the REBUILD shards of a stripe from the PRESENT ones, before any I/O.
///
/// The plan reads no shard that it could do without, and stays inside the wanted shards' groups where it can. `costs` is
/// NULL, or has one for each shard: then it avoids the dearest shards, and leaves those groups if that is cheaper in sum.
///
/// # Returns
/// 0, `HIEREC_ERR_UNRECOVERABLE` if it cannot be done, or what is wrong with the input.
///
/// # Safety
/// `code` is live, and `states` and `costs` are NULL or have `shard_count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new(
    code: *const hierec_code,
    states: *const u8,
    costs: *const u32,
    shard_count: usize,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: the caller's promises.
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
/// As `hierec_plan_new`. `shard_count` includes the streams.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_group(
    code: *const hierec_code,
    group: usize,
    states: *const u8,
    costs: *const u32,
    shard_count: usize,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: the caller's promises.
    unsafe {
        create(out, || {
            let code = &borrow(code)?.0;
            let states = states_or_present(
                states,
                shard_count,
                Scope::assisted(&code.codec.spec, group, shard_count)?.buffers(),
            )?;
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
/// `grown` is live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_add(grown: *const hierec_code, out: *mut *mut hierec_plan) -> i32 {
    // SAFETY: the caller's promises.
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
/// `code` is live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_new_split(
    code: *const hierec_code,
    group: usize,
    first: *const hierec_group,
    out: *mut *mut hierec_plan,
) -> i32 {
    // SAFETY: the caller's promises.
    unsafe { create(out, || Plan::for_split(&borrow(code)?.0, group, borrow(first)?.into()).map(hierec_plan)) }
}

/// Lists the shards whose contents a run needs, in ascending order. The list belongs to the plan.
///
/// # Returns
/// 0 or `HIEREC_ERR_NULL`.
///
/// # Safety
/// `plan` is live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_reads(
    plan: *const hierec_plan,
    shards: *mut *const u32,
    count: *mut usize,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let reads = borrow(plan)?.0.reads();
        ensure(!count.is_null(), Error::Null)?;
        put(shards, reads.as_ptr())?;
        put(count, reads.len())
    })
}

/// Runs a plan on one list of shards. Those that it neither reads nor writes may be NULL. It takes no allocation, no
/// lock and under 64 KiB of stack.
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
    // SAFETY: the caller's promises.
    guard(|| unsafe { batch::run_one(&borrow(plan)?.0.program, &mut Table::new(shards, shard_count, len)) })
}

/// Frees a plan.
///
/// # Safety
/// `plan` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_free(plan: *mut hierec_plan) {
    // SAFETY: the caller's promises.
    unsafe { destroy(plan) }
}
