//! What the caller can choose about a batch.

use rayon::ThreadPool;

use super::threads::Threads;
use crate::kernel::Stores;

/// Where and how a batch runs.
///
/// ```
/// # use hierec::{BatchOptions, Code, Stripe};
/// let pool = hierec::rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
/// let mut disks = vec![vec![vec![1; 4096]; 6]; 64];
/// let mut stripes: Vec<_> = disks.iter_mut().map(|shards| Stripe::new(shards)).collect();
/// Code::isal(4, 2)?.encode_batch(&mut stripes, BatchOptions::new().pool(&pool))?;
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct BatchOptions<'a> {
    pub(super) threads: Option<&'a dyn Threads>,
    pub(super) stores: Stores,
    pub(super) total_len: usize,
}

impl<'a> BatchOptions<'a> {
    /// On the calling thread, with stores chosen by the profile and the batch's size.
    pub fn new() -> Self {
        Self::default()
    }

    /// Spreads the stripes, and the ranges of large ones, over this pool. Results do not depend on it.
    pub fn pool(self, pool: &'a ThreadPool) -> Self {
        self.threads(pool)
    }

    /// As [`pool`](Self::pool), for threads of any other kind.
    pub fn threads(self, threads: &'a dyn Threads) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Overrides the choice of stores.
    pub fn stores(self, stores: Stores) -> Self {
        Self { stores, ..self }
    }

    /// For a long batch that is passed a few stripes at a time: the sum of the shard lengths of all its stripes, one
    /// shard each. The caches are then treated as for the whole.
    pub fn total_len(self, total_len: usize) -> Self {
        Self { total_len, ..self }
    }
}
