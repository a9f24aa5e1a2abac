//! Divides a batch into tasks, and walks over the stripes of each.

use rayon::prelude::*;

use super::options::BatchOptions;
use super::stripe::Stripe;
use crate::allocation::push;
use crate::error::Result;
use crate::kernel::{Buffer, CachePolicy, Kernel, Stores, View, peek};

/// Less work than this, in bytes of shards, is not worth handing to another thread.
const LEAST_GRAIN: usize = 128 << 10;
/// Tasks for each thread, so that one that falls behind does not hold up the call.
const TASKS_PER_THREAD: usize = 8;

/// What a task knows of its batch.
#[derive(Clone, Copy)]
pub struct Task {
    /// A stripe of more bytes than this is divided between threads.
    pub grain: usize,
    /// All that the batch touches.
    bytes: usize,
    stores: Stores,
    policy: Option<CachePolicy>,
}

impl Task {
    /// The policy, which is chosen at the task's first stripe.
    #[inline]
    pub fn policy(&mut self, kernel: Kernel, view: &mut View<'_>) -> CachePolicy {
        *self.policy.get_or_insert_with(|| CachePolicy::choose(kernel, view, self.bytes, self.stores))
    }
}

/// Gives `work` runs of stripes that together are all of them, and returns the first failure in their order. Of each
/// stripe, `width` buffers are touched. `work` gets `shared` if it runs on the calling thread.
pub fn spread<'a, B: Buffer + Send, S>(
    stripes: &mut [Stripe<'a, B>],
    width: usize,
    options: BatchOptions<'_>,
    shared: Option<S>,
    work: impl Fn(&mut [Stripe<'a, B>], Task, Option<S>) -> Result<()> + Sync,
) -> Result<()> {
    let size = |stripe: &mut Stripe<'a, B>| peek(stripe.shards, 0, &mut []).saturating_mul(width);
    let total = stripes.iter_mut().map(size).fold(0, usize::saturating_add);
    let bytes = total.max(options.total_len.saturating_mul(width));
    let task = Task { grain: usize::MAX, bytes, stores: options.stores, policy: None };
    let Some(pool) = options.pool.filter(|pool| pool.current_num_threads() > 1 && total > LEAST_GRAIN) else {
        return work(stripes, task, shared);
    };
    let grain = LEAST_GRAIN.max(total / (pool.current_num_threads() * TASKS_PER_THREAD));
    let mut runs = Vec::new();
    let mut rest = stripes;
    while !rest.is_empty() {
        let mut bytes = 0usize;
        let last = rest.iter_mut().position(|stripe| {
            bytes = bytes.saturating_add(size(stripe));
            bytes >= grain
        });
        let (run, later) = rest.split_at_mut(last.map_or(rest.len(), |last| last + 1));
        push(&mut runs, run)?;
        rest = later;
    }
    let work = |run| work(run, Task { grain, ..task }, None);
    pool.install(|| runs.into_par_iter().with_max_len(1).map(work).reduce(|| Ok(()), Result::and))
}

/// Sets each stripe's result by `work`, which also gets the next stripe. Returns the first failure.
pub fn each<'a, B>(
    mut stripes: &mut [Stripe<'a, B>],
    mut work: impl FnMut(&mut Stripe<'a, B>, Option<&mut Stripe<'a, B>>) -> Result<()>,
) -> Result<()> {
    let mut first_failure = Ok(());
    while let Some((stripe, later)) = stripes.split_first_mut() {
        stripe.result = work(stripe, later.first_mut());
        first_failure = first_failure.and(stripe.result);
        stripes = later;
    }
    first_failure
}
