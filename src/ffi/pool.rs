//! A thread pool for C callers, who may unload the library once they have freed it.

use std::thread::{self, JoinHandle};

use crate::rayon::{ThreadPool, ThreadPoolBuilder};

use super::pointers::{create, destroy, require};
use crate::{Error, Result};

/// The most threads in a pool.
pub const HIEREC_MAX_THREADS: u32 = 1024;

/// Threads for batches.
pub struct hierec_pool {
    // Dropped first, which tells the threads to end. Unlike a bare rayon pool, this one then waits for them.
    pool: ThreadPool,
    _workers: Workers,
}

struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        // A task's panic has already reached the call that ran it.
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl hierec_pool {
    fn new(threads: usize) -> Result<Self> {
        require((1..=HIEREC_MAX_THREADS as usize).contains(&threads), Error::Threads)?;
        let mut workers = Workers(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
            let name = format!("hierec-{}", worker.index());
            thread::Builder::new().name(name).spawn(|| worker.run()).map(|handle| workers.0.push(handle))
        });
        Ok(Self { pool: builder.build().map_err(|_| Error::Threads)?, _workers: workers })
    }

    pub(super) fn threads(&self) -> &ThreadPool {
        &self.pool
    }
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
    // SAFETY: `out` is null or writable.
    unsafe { create(out, || hierec_pool::new(threads)) }
}

/// Frees a pool, and returns once its threads have ended.
///
/// # Safety
/// `pool` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_pool_free(pool: *mut hierec_pool) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(pool) }
}
