//! A thread pool for C callers, who may unload the library once they have freed it.

use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// Unlike a bare rayon pool, it waits for its threads when dropped.
pub struct Pool {
    // Dropped first, which tells the threads to end.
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

impl Pool {
    pub fn new(threads: usize) -> Result<Self> {
        let mut workers = Workers(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
            let name = format!("hierec-{}", worker.index());
            thread::Builder::new().name(name).spawn(|| worker.run()).map(|handle| workers.0.push(handle))
        });
        Ok(Self { pool: builder.build().map_err(|_| Error::Threads)?, _workers: workers })
    }

    pub fn threads(&self) -> &ThreadPool {
        &self.pool
    }
}
