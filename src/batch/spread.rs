//! Divides a batch into tasks, and walks over the stripes of each.

use super::options::BatchOptions;
use super::stripe::Stripe;
use super::threads::{Errand, Threads};
use crate::allocation::push;
use crate::error::Result;
use crate::kernel::{Buffer, CachePolicy, Kernel, Stores, View, peek};

/// Tasks for each thread, so that one that falls behind does not hold up the call.
const TASKS_PER_THREAD: usize = 8;

/// What a task knows of its batch.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// `None` on the calling thread.
    threads: Option<&'a dyn Threads>,
    /// A stripe of more bytes than twice this is divided between them.
    grain: usize,
    /// All that the batch touches.
    bytes: usize,
    stores: Stores,
    policy: Option<CachePolicy>,
}

impl<'a> Task<'a> {
    /// The policy, which is chosen at the task's first stripe.
    #[inline]
    pub fn policy(&mut self, kernel: Kernel, view: &mut View<'_>) -> CachePolicy {
        // Other threads may have the time-stamp counter off, whatever the code's maker had.
        let kernel = if self.threads.is_some() { kernel.without_probe() } else { kernel };
        *self.policy.get_or_insert_with(|| CachePolicy::choose(&kernel, view, self.bytes, self.stores))
    }

    /// The threads to divide so many bytes between, if that is worth it.
    #[inline]
    pub fn threads_for(&self, bytes: usize) -> Option<&'a dyn Threads> {
        self.threads.filter(|_| bytes / 2 > self.grain)
    }
}

/// Gives `work` runs of stripes that together are all of them, and returns the first failure in their order. Of each
/// stripe, `width` buffers are touched. `work` gets `shared` if it runs on the calling thread.
pub fn spread<'a, B: Buffer + Send, S>(
    stripes: &mut [Stripe<'a, B>],
    (kernel, width): (Kernel, usize),
    options: BatchOptions<'_>,
    shared: Option<S>,
    work: impl Fn(&mut [Stripe<'a, B>], Task<'_>, Option<S>) -> Result<()> + Sync,
) -> Result<()> {
    let size = |stripe: &mut Stripe<'a, B>| peek(stripe.shards, 0, &mut []).saturating_mul(width);
    let total = stripes.iter_mut().map(size).fold(0, usize::saturating_add);
    let bytes = total.max(options.total_len.saturating_mul(width));
    let task = Task { threads: None, grain: usize::MAX, bytes, stores: options.stores, policy: None };
    let least_task = kernel.profile().least_task;
    // The count is the caller's, and may change from one call to the next.
    let count = options.threads.filter(|_| total > least_task).map_or(1, Threads::count);
    let Some(threads) = options.threads.filter(|_| count > 1) else {
        return work(stripes, task, shared);
    };
    let grain = least_task.max(total / count.saturating_mul(TASKS_PER_THREAD));
    let (work, task) = (&work, Task { threads: Some(threads), grain, ..task });
    let mut runs = Vec::new();
    let mut rest = stripes;
    while !rest.is_empty() {
        let mut bytes = 0usize;
        let last = rest.iter_mut().position(|stripe| {
            bytes = bytes.saturating_add(size(stripe));
            bytes >= grain
        });
        let (run, later) = rest.split_at_mut(last.map_or(rest.len(), |last| last + 1));
        push(&mut runs, Errand::new(move || work(run, task, None)))?;
        rest = later;
    }
    threads.run(runs.len(), &|index| runs[index].run());
    runs.into_iter().try_for_each(Errand::result)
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
