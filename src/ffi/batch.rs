//! Batches of stripes, and the pools that they may run on.

use libc::iovec;

use super::code::hierec_code;
use super::correct::{Filling, correct_options, hierec_correct_options, hierec_report};
use super::plan::hierec_plan;
use super::pointers::{self, Table, array, array_mut, borrow, create, destroy, guard, status};
use crate::batch::{self, Job, Needs, Parts, Pool};
use crate::correct::Reporter;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Raw, Source, Work, bind_raw};
use crate::{BatchOptions, Stores};

/// The most threads in a pool.
pub const HIEREC_MAX_THREADS: u32 = 1024;

/// Streaming stores if the call touches 8 MiB or more, or 128 KiB that it finds uncached. Calls on one stripe choose
/// this way too.
pub const HIEREC_STORES_AUTO: u64 = 0;
/// Store through the caches: best when the results are read again soon.
pub const HIEREC_STORES_CACHED: u64 = 1;
/// Store past the caches and prefetch: best when the shards are not cached. The stores are fenced.
pub const HIEREC_STORES_STREAMING: u64 = 2;

/// Threads for batches.
pub struct hierec_pool(Pool);

/// One shard in pieces, which add up to the stripe's `len`. Each shard may be cut differently. A stripe with more than
/// 64 shards in several pieces makes one allocation.
#[repr(C)]
pub struct hierec_iovecs {
    pub iov: *const iovec,
    pub count: usize,
}

/// One stripe of a batch. Zero it, and set exactly one of `shards` and `vectors`. This struct will not grow.
#[repr(C)]
pub struct hierec_stripe {
    /// `shard_count` pointers.
    pub shards: *const *mut u8,
    /// `shard_count` lists.
    pub vectors: *const hierec_iovecs,
    pub shard_count: usize,
    pub len: usize,
    /// NULL or `shard_count` states, for verification and correction.
    pub states: *const u8,
    /// NULL or this stripe's own report, for correction.
    pub report: *mut hierec_report,
    /// Set by the call: what it would have returned for this stripe alone.
    pub status: i32,
}

/// Start from `HIEREC_BATCH_OPTIONS_INIT`.
#[repr(C)]
pub struct hierec_batch_options {
    pub size: usize,
    /// Spreads the stripes, and the ranges of large ones, over these threads while the caller waits. Results do not
    /// depend on it. With NULL, all runs on the calling thread.
    pub pool: *mut hierec_pool,
    /// A `HIEREC_STORES_` value.
    pub stores: u64,
}

/// A stripe whose pointers the caller of a batch has vouched for.
#[repr(transparent)]
struct Vouched(hierec_stripe);

// SAFETY: the caller lends each stripe's buffers and report to the call, and no two stripes share one that is written.
unsafe impl Send for Vouched {}

struct Vectors<'a>(&'a hierec_stripe);

impl Source for Vectors<'_> {
    fn count(&self) -> usize {
        self.0.shard_count
    }

    fn bind(&mut self, access: &[Access], work: Work<'_>) -> Result<()> {
        ensure(self.count() == access.len(), Error::ShardCount)?;
        let pieces = |list: &hierec_iovecs| Raw::Pieces(list.iov, list.count, Access::Write);
        // SAFETY: this is a `Vouched` stripe, whose buffers allow what the call does, and overlap is checked first.
        unsafe {
            bind_raw(array(self.0.vectors, self.count())?.iter().map(pieces), access, &mut |view| {
                ensure(
                    view.range().end == self.0.len || access.iter().all(|&access| access == Access::None),
                    Error::Length,
                )?;
                view.check_overlap()?;
                work(view)
            })
        }
    }
}

impl Job for Vouched {
    fn open(&mut self, needs: Needs, work: &mut dyn FnMut(Parts<'_>) -> Result<()>) -> Result<()> {
        let stripe = &self.0;
        ensure(stripe.shards.is_null() || stripe.vectors.is_null(), Error::Option)?;
        ensure(stripe.shard_count == needs.shards, Error::ShardCount)?;
        // SAFETY: the stripe is vouched for.
        unsafe {
            let mut report = if needs.report { Filling::new(stripe.report)? } else { None };
            let (mut table, mut vectors) = (Table::new(stripe.shards, stripe.shard_count, stripe.len), Vectors(stripe));
            work(Parts {
                shards: if stripe.vectors.is_null() { &mut table } else { &mut vectors },
                states: if needs.states {
                    pointers::states(stripe.states, stripe.shard_count, needs.shards)?
                } else {
                    None
                },
                report: report.as_mut().map(|report| report as &mut dyn Reporter),
            })
        }
    }

    fn set_result(&mut self, result: Result<()>) {
        self.0.status = status(result);
    }

    fn peek(&mut self, starts: &mut [usize]) -> usize {
        // SAFETY: the stripe is vouched for, so its table, if any, has at least this many entries.
        let table = unsafe { array(self.0.shards, starts.len().min(self.0.shard_count)) }.unwrap_or_default();
        starts.iter_mut().zip(table).for_each(|(start, pointer)| *start = pointer.addr());
        self.0.len
    }
}

/// # Safety
/// As `hierec_encode_batch`.
unsafe fn open<'a>(
    stripes: *mut hierec_stripe,
    count: usize,
    options: *const hierec_batch_options,
) -> Result<(&'a mut [Vouched], BatchOptions<'a>)> {
    // SAFETY: the caller's promises; `Vouched` has the layout of a stripe.
    unsafe {
        let stripes = array_mut(stripes.cast(), count)?;
        let Some(options) = pointers::options(options, &[])? else { return Ok((stripes, BatchOptions::new())) };
        let batch = BatchOptions::new().stores(match options.stores {
            HIEREC_STORES_AUTO => Stores::Auto,
            HIEREC_STORES_CACHED => Stores::Cached,
            HIEREC_STORES_STREAMING => Stores::Streaming,
            _ => return Err(Error::Option),
        });
        Ok((stripes, options.pool.as_ref().map_or(batch, |pool| batch.pool(pool.0.threads()))))
    }
}

/// `hierec_encode` for every stripe. A stripe that fails does not affect the others. `batch` may be NULL.
///
/// # Returns
/// 0, or the status of the first stripe that failed. If the call's own arguments are wrong, no stripe is touched, nor
/// its status set.
///
/// # Safety
/// `code` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_encode_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let (stripes, batch) = open(stripes, stripe_count, batch)?;
        batch::run(&borrow(code)?.0.codec.encode, stripes, batch)
    })
}

/// `hierec_plan_run` for every stripe.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// As `hierec_encode_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_run_batch(
    plan: *const hierec_plan,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let (stripes, batch) = open(stripes, stripe_count, batch)?;
        batch::run(&borrow(plan)?.0.program, stripes, batch)
    })
}

/// `hierec_verify` for every stripe.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// As `hierec_encode_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_verify_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let (stripes, batch) = open(stripes, stripe_count, batch)?;
        batch::verify(&borrow(code)?.0.codec, stripes, batch)
    })
}

/// `hierec_correct` for every stripe. Sectors are decoded side by side, in each every group alone first. A pool's
/// threads allocate workspaces of their own.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// As `hierec_encode_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_correct_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    options: *const hierec_correct_options,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let (stripes, batch) = open(stripes, stripe_count, batch)?;
        batch::correct(&borrow(code)?.0.codec, stripes, correct_options(options)?, batch)
    })
}

/// Starts a pool of 1 to `HIEREC_MAX_THREADS` threads.
///
/// # Returns
/// 0 or `HIEREC_ERR_THREADS`.
///
/// # Safety
/// `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_pool_new(threads: usize, out: *mut *mut hierec_pool) -> i32 {
    let allowed = ensure((1..=HIEREC_MAX_THREADS as usize).contains(&threads), Error::Threads);
    // SAFETY: the caller's promises.
    unsafe { create(out, || allowed.and_then(|()| Pool::new(threads)).map(hierec_pool)) }
}

/// Frees a pool, and returns once its threads have ended.
///
/// # Safety
/// `pool` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_pool_free(pool: *mut hierec_pool) {
    // SAFETY: the caller's promises.
    unsafe { destroy(pool) }
}
