//! Many stripes in one call, on the caller's thread or on its pool.

mod correct;
mod pacing;
mod pool;
mod run;

use rayon::ThreadPool;
use rayon::prelude::*;

pub use correct::{correct, correct_one};
pub use pacing::Stores;
pub use pool::Pool;
pub use run::{run, run_one, run_view, verify, verify_one};

use crate::correct::Reporter;
use crate::error::Result;
use crate::kernel::Source;
use crate::memory::push;
use crate::plan::State;
use pacing::Policy;

/// Less work than this, in bytes of shards, is not worth handing to another thread.
const LEAST_GRAIN: usize = 128 << 10;
/// Tasks for each thread, so that one that falls behind does not hold up the call.
const TASKS_PER_THREAD: usize = 8;

/// Where and how a batch runs.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct BatchOptions<'a> {
    pool: Option<&'a ThreadPool>,
    stores: Stores,
}

impl<'a> BatchOptions<'a> {
    /// On the calling thread, with stores chosen by the batch's size.
    pub fn new() -> Self {
        Self::default()
    }

    /// Spreads the stripes, and the ranges of large ones, over this pool. Results do not depend on it.
    pub fn pool(self, pool: &'a ThreadPool) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// Overrides the choice of stores.
    pub fn stores(self, stores: Stores) -> Self {
        Self { stores, ..self }
    }
}

/// One stripe of a batch.
pub trait Job: Send {
    /// Calls `work` with the stripe's parts, unless they are malformed.
    fn open(&mut self, needs: Needs, work: &mut dyn FnMut(Parts<'_>) -> Result<()>) -> Result<()>;
    fn set_result(&mut self, result: Result<()>);

    /// See [`Source::peek`].
    fn peek(&mut self, starts: &mut [usize]) -> usize;
}

/// What a call uses of each stripe. The rest of it is not looked at.
#[derive(Clone, Copy)]
pub struct Needs {
    pub shards: usize,
    pub states: bool,
    pub report: bool,
}

pub struct Parts<'a> {
    pub shards: &'a mut dyn Source,
    pub states: Option<&'a [State]>,
    pub report: Option<&'a mut dyn Reporter>,
}

/// Gives `leaf` runs of jobs that together are all of them. It returns the first failure in their order. Each job
/// touches `width` buffers. `leaf` gets `shared` if it runs on the calling thread.
fn spread<J: Job, S>(
    jobs: &mut [J],
    width: usize,
    options: BatchOptions<'_>,
    shared: Option<S>,
    leaf: impl Fn(&mut [J], Policy, Option<S>) -> Result<()> + Sync,
) -> Result<()> {
    let size = |job: &mut J| job.peek(&mut []).saturating_mul(width);
    let total = jobs.iter_mut().map(size).fold(0, usize::saturating_add);
    let mut policy = Policy::new(total, options.stores);
    let Some(pool) = options.pool.filter(|pool| pool.current_num_threads() > 1 && total > LEAST_GRAIN) else {
        return leaf(jobs, policy, shared);
    };
    let grain = LEAST_GRAIN.max(total / (pool.current_num_threads() * TASKS_PER_THREAD));
    policy.grain = grain;
    let mut runs = Vec::new();
    let mut rest = jobs;
    while !rest.is_empty() {
        let mut bytes = 0usize;
        let last = rest.iter_mut().position(|job| {
            bytes = bytes.saturating_add(size(job));
            bytes >= grain
        });
        let (run, later) = rest.split_at_mut(last.map_or(rest.len(), |last| last + 1));
        push(&mut runs, run)?;
        rest = later;
    }
    pool.install(|| {
        runs.into_par_iter().with_max_len(1).map(|run| leaf(run, policy, None)).reduce(|| Ok(()), Result::and)
    })
}

/// Opens each job in turn for `work`, which also gets the next one. Returns the first failure.
fn each<J: Job>(
    mut jobs: &mut [J],
    needs: Needs,
    mut work: impl FnMut(Parts<'_>, Option<&mut J>) -> Result<()>,
) -> Result<()> {
    let mut first_failure = Ok(());
    while let Some((job, later)) = jobs.split_first_mut() {
        let result = job.open(needs, &mut |parts| work(parts, later.first_mut()));
        job.set_result(result);
        first_failure = first_failure.and(result);
        jobs = later;
    }
    first_failure
}
