//! Batches of stripes.

use libc::iovec;
use smallvec::SmallVec;

use super::code::hierec_code;
use super::correct::{borrow_report, correct_options, hierec_correct_options, hierec_report};
use super::plan::hierec_plan;
use super::pointers::{self, array_mut, borrow, guard, require, status};
use super::pool::hierec_pool;
use crate::{Addresses, BatchOptions, Buffer, Code, Error, Memory, Result, Stores, Stripe};

/// Without a pool, so many stripes at a time are described on the stack, so that a batch needs no heap. More
/// would not fit a coroutine's stack.
const CHUNK: usize = 8;

/// As the cache profile says. Where streaming gains, a call uses it if it touches 8 MiB or more, or 128 KiB that it finds
/// uncached. Calls on one stripe choose this way too.
pub const HIEREC_STORES_AUTO: u64 = 0;
/// Store through the caches: best when the results are read again soon.
pub const HIEREC_STORES_CACHED: u64 = 1;
/// Store past the caches and prefetch: best on some CPUs when the shards are not cached. The stores are fenced.
pub const HIEREC_STORES_STREAMING: u64 = 2;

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

/// What a call uses of each stripe besides its shards. The rest of it is not looked at.
#[derive(Clone, Copy)]
enum Uses<'a> {
    Shards,
    States(&'a Code),
    StatesAndReport(&'a Code),
}

/// The shards of a stripe, which are null or valid and are lent to this call alone.
struct Shards<'a>(&'a hierec_stripe);

// SAFETY: the stripe is only read, and no other uses the memory that it points to.
unsafe impl Send for Shards<'_> {}

impl Buffer for Shards<'_> {
    #[inline]
    fn memory(&mut self) -> Memory<'_> {
        let hierec_stripe { shards, vectors, shard_count, len, .. } = *self.0;
        let addresses =
            if vectors.is_null() { Addresses::Contiguous(shards) } else { Addresses::Vectored(vectors.cast()) };
        // SAFETY: all that the call uses is null or valid, and `hierec_iovecs` has the layout of `Pieces`.
        unsafe { Memory::from_raw(addresses, shard_count, len) }
    }
}

impl Shards<'_> {
    /// # Safety
    /// The states and the report that the call uses are null or valid, and lent to it alone.
    unsafe fn describe(&mut self, uses: Uses<'_>) -> Result<Stripe<'_, Self>> {
        let given = self.0;
        require(given.shards.is_null() || given.vectors.is_null(), Error::Option)?;
        let stripe = Stripe::new(std::slice::from_mut(self));
        // SAFETY: both are null or valid, and the count is checked before the states are read.
        unsafe {
            let (Uses::States(code) | Uses::StatesAndReport(code)) = uses else { return Ok(stripe) };
            let states = pointers::states(given.states, given.shard_count, code.shard_count())?;
            let report = match uses {
                Uses::StatesAndReport(_) => borrow_report(given.report, code.shard_count(), code.groups().len())?,
                _ => None,
            };
            let stripe = states.into_iter().fold(stripe, Stripe::with_states);
            Ok(report.into_iter().fold(stripe, Stripe::with_borrowed_report))
        }
    }
}

struct Batch<'a> {
    stripes: &'a mut [hierec_stripe],
    options: BatchOptions<'a>,
    on_pool: bool,
}

impl Batch<'_> {
    /// # Safety
    /// `stripes` is null or has `count` entries. Their arrays, shards and reports are null or valid, and no two share one
    /// that is written. `options` is null or as long as its size says, and its pool is null or live. All of that lasts as
    /// long as the result.
    unsafe fn new(stripes: *mut hierec_stripe, count: usize, options: *const hierec_batch_options) -> Result<Self> {
        // SAFETY: the array is null or that long, and the options hold only integers and a pointer.
        let (stripes, given) = unsafe { (array_mut(stripes, count)?, pointers::options(options, &[])?) };
        let total_len = stripes.iter().fold(0, |sum: usize, stripe| sum.saturating_add(stripe.len));
        let options = BatchOptions::new().total_len(total_len);
        let Some(given) = given else { return Ok(Self { stripes, options, on_pool: false }) };
        let options = options.stores(match given.stores {
            HIEREC_STORES_AUTO => Stores::Auto,
            HIEREC_STORES_CACHED => Stores::Cached,
            HIEREC_STORES_STREAMING => Stores::Streaming,
            _ => return Err(Error::Option),
        });
        // SAFETY: the pool is null or live.
        let pool = unsafe { given.pool.as_ref() }.and_then(hierec_pool::threads).filter(|threads| threads.count() > 1);
        Ok(Self { stripes, options: pool.into_iter().fold(options, BatchOptions::threads), on_pool: pool.is_some() })
    }

    /// Hands the stripes to `call`, sets their statuses, and returns the first failure.
    fn run(
        self,
        uses: Uses<'_>,
        call: impl Fn(&mut [Stripe<'_, Shards<'_>>], BatchOptions<'_>) -> Result<()>,
    ) -> Result<()> {
        let chunk_len = if self.on_pool { self.stripes.len().max(1) } else { CHUNK };
        let mut first_failure = Ok(());
        for chunk in self.stripes.chunks_mut(chunk_len) {
            let mut results = SmallVec::<[Result<()>; CHUNK]>::new();
            // The lists end with this block. Moving them, even into `drop`, would take their stack twice.
            {
                let mut shards = SmallVec::<[_; CHUNK]>::new();
                let mut stripes = SmallVec::<[_; CHUNK]>::new();
                let count = chunk.len();
                let reserved = [shards.try_reserve(count), stripes.try_reserve(count), results.try_reserve(count)];
                require(reserved.iter().all(|result| result.is_ok()), Error::NoMemory)?;
                shards.extend(chunk.iter().map(Shards));
                for shards in &mut shards {
                    // SAFETY: by the terms of `new`, the stripe's memory is null or valid, and is this call's.
                    results.push(unsafe { shards.describe(uses) }.map(|stripe| stripes.push(stripe)));
                }
                let outcome = call(&mut stripes, self.options);
                // A failure that no stripe has is the call's own.
                outcome.or_else(|error| require(stripes.iter().any(|stripe| stripe.result().is_err()), error))?;
                let described = results.iter_mut().filter(|result| result.is_ok());
                described.zip(&stripes).for_each(|(result, stripe)| *result = stripe.result());
            }
            for (stripe, &result) in chunk.iter_mut().zip(&results) {
                stripe.status = status(result);
                first_failure = first_failure.and(result);
            }
        }
        first_failure
    }
}

/// `hierec_encode` for every stripe. A stripe that fails does not affect the others. `batch` may be NULL.
///
/// # Returns
/// 0, or the status of the first stripe that failed. If the call's own arguments are wrong, no stripe is touched, nor
/// its status set.
///
/// # Safety
/// `code` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
/// stripes share memory that is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_encode_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: each pointer is null or valid, and no two stripes share memory that is written.
    guard(|| unsafe {
        let (batch, code) = (Batch::new(stripes, stripe_count, batch)?, &borrow(code)?.0);
        batch.run(Uses::Shards, |stripes, batch| code.encode_batch(stripes, batch))
    })
}

/// `hierec_plan_run` for every stripe.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// `plan` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
/// stripes share memory that is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_plan_run_batch(
    plan: *const hierec_plan,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: each pointer is null or valid, and no two stripes share memory that is written.
    guard(|| unsafe {
        let (batch, plan) = (Batch::new(stripes, stripe_count, batch)?, &borrow(plan)?.0);
        batch.run(Uses::Shards, |stripes, batch| plan.run_batch(stripes, batch))
    })
}

/// `hierec_verify` for every stripe.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// `code` and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one call. No two
/// stripes share memory that is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_verify_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: each pointer is null or valid, and no two stripes share memory that is written.
    guard(|| unsafe {
        let (batch, code) = (Batch::new(stripes, stripe_count, batch)?, &borrow(code)?.0);
        batch.run(Uses::States(code), |stripes, batch| code.verify_batch(stripes, batch))
    })
}

/// `hierec_correct` for every stripe. Sectors are decoded side by side, in each every group alone first. A pool's
/// threads allocate workspaces of their own.
///
/// # Returns
/// As `hierec_encode_batch`.
///
/// # Safety
/// `code`, any workspace and any pool are live, `stripes` has `stripe_count` entries, and each is valid as for one
/// call. No two stripes share memory that is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_correct_batch(
    code: *const hierec_code,
    stripes: *mut hierec_stripe,
    stripe_count: usize,
    options: *const hierec_correct_options,
    batch: *const hierec_batch_options,
) -> i32 {
    // SAFETY: each pointer is null or valid, and no two stripes share memory that is written.
    guard(|| unsafe {
        let (batch, code) = (Batch::new(stripes, stripe_count, batch)?, &borrow(code)?.0);
        let correct = |stripes: &mut [Stripe<'_, Shards<'_>>], batch: BatchOptions<'_>| {
            code.correct_batch(stripes, correct_options(options, None)?, batch)
        };
        // Wrong options are refused even if there is no stripe.
        correct(&mut [], BatchOptions::new())?;
        batch.run(Uses::StatesAndReport(code), correct)
    })
}
