//! The threads that a batch runs on.

use std::fmt;
use std::sync::Mutex;

use rayon::prelude::*;

/// Threads of the caller's own, for [`BatchOptions::threads`](crate::BatchOptions::threads).
///
/// ```
/// # use hierec::{BatchOptions, Code, Stripe, Threads};
/// struct Fresh;
///
/// impl Threads for Fresh {
///     fn count(&self) -> usize {
///         2
///     }
///
///     fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
///         std::thread::scope(|scope| (0..tasks).for_each(|index| drop(scope.spawn(move || task(index)))));
///     }
/// }
///
/// let mut shards = vec![vec![1; 1 << 20]; 6];
/// Code::isal(4, 2)?.encode_batch(&mut [Stripe::new(&mut shards)], BatchOptions::new().threads(&Fresh))?;
/// # hierec::Result::Ok(())
/// ```
pub trait Threads: Sync {
    /// How many tasks can run at once. With fewer than two, a batch stays on the calling thread.
    fn count(&self) -> usize;

    /// Calls `task` once with each index below `tasks`, and returns when all have ended. A task may call this in turn.
    fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync));
}

impl Threads for rayon::ThreadPool {
    fn count(&self) -> usize {
        self.current_num_threads()
    }

    fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        self.install(|| (0..tasks).into_par_iter().with_max_len(1).for_each(task));
    }
}

impl fmt::Debug for dyn Threads + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Threads").field("count", &self.count()).finish()
    }
}

/// Work that one task does, and then its result.
pub struct Errand<W, T>(Mutex<(Option<W>, Option<T>)>);

impl<W: FnOnce() -> T, T> Errand<W, T> {
    pub fn new(work: W) -> Self {
        Self(Mutex::new((Some(work), None)))
    }

    pub fn run(&self) {
        let (work, result) = &mut *self.0.lock().expect("no other task has this errand");
        *result = Some(work.take().expect("a task runs once")());
    }

    pub fn result(self) -> T {
        self.0.into_inner().ok().and_then(|(_, result)| result).expect("every task has run")
    }
}

/// Does both, side by side if a thread is free.
pub fn join<T: Send>(
    threads: &dyn Threads,
    front: impl FnOnce() -> T + Send,
    back: impl FnOnce() -> T + Send,
) -> (T, T) {
    let (front, back) = (Errand::new(front), Errand::new(back));
    threads.run(2, &|index| if index == 0 { front.run() } else { back.run() });
    (front.result(), back.result())
}
