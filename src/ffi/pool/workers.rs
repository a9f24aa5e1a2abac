//! The threads of a C caller's pool, and the queue that they serve.
//!
//! A call of `run` is a *job* of numbered tasks. It waits in a list, on its caller's stack, until all of them are taken.
//! A task is at least 128 KiB of work, so one lock serves for all. A worker that calls `run` takes its own tasks first.
//! While others finish the rest, it helps with the jobs of other workers, which are parts of stripes, but starts no new
//! batch: that keeps its stack shallow.

use std::any::Any;
use std::cell::Cell;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, NonNull};

use super::posix::{Condition, Guard, Lock, Thread};
use crate::ffi::pointers::boxed;
use crate::{Error, Result, Threads};

/// Its cells are used only under the queue's lock.
struct Job<'a> {
    task: &'a (dyn Fn(usize) + Sync),
    tasks: usize,
    is_nested: bool,
    taken: Cell<usize>,
    ended: Cell<usize>,
    panic: Cell<Option<Box<dyn Any + Send>>>,
    all_ended: Condition,
    next: Link,
}

type Link = Cell<Option<NonNull<Job<'static>>>>;

#[derive(Default)]
struct Queue {
    /// The jobs that have a task left to take, the oldest first.
    first: Link,
    started_workers: usize,
    is_closed: bool,
}

impl Queue {
    /// The link to the first job that is `wanted`, or the empty one at the end.
    fn link_to(&self, wanted: impl Fn(&Job<'_>) -> bool) -> &Link {
        let mut link = &self.first;
        // SAFETY: a job outlives its place in the list, and the borrow of the queue shows that the lock is held.
        while let Some(job) = link.get().map(|job| unsafe { job.as_ref() }).filter(|job| !wanted(job)) {
            link = &job.next;
        }
        link
    }

    /// Takes a task of the first job that is `wanted`.
    fn take(&self, wanted: impl Fn(&Job<'_>) -> bool) -> Option<(NonNull<Job<'static>>, usize)> {
        let link = self.link_to(wanted);
        let pointer = link.get()?;
        // SAFETY: the job is in the list.
        let job = unsafe { pointer.as_ref() };
        let index = job.taken.replace(job.taken.get() + 1);
        if index + 1 == job.tasks {
            link.set(job.next.get());
        }
        Some((pointer, index))
    }
}

struct Shared {
    queue: Lock<Queue>,
    has_news: Condition,
}

impl Shared {
    /// Runs a task that has been taken, without the lock.
    fn perform<'a>(&'a self, queue: Guard<'a, Queue>, (job, index): (NonNull<Job<'_>>, usize)) -> Guard<'a, Queue> {
        // SAFETY: a job lives until its caller, holding the lock, sees that all its tasks have ended.
        let job = unsafe { job.as_ref() };
        drop(queue);
        let outcome = catch_unwind(AssertUnwindSafe(|| (job.task)(index)));
        let queue = self.queue.lock();
        if outcome.is_err() {
            job.panic.set(outcome.err());
        }
        job.ended.set(job.ended.get() + 1);
        if job.ended.get() == job.tasks {
            job.all_ended.wake_one();
        }
        queue
    }

    fn serve(&self) {
        let mut queue = self.queue.lock();
        Thread::settle_in(queue.started_workers);
        queue.started_workers += 1;
        while !queue.is_closed {
            match queue.take(|_| true) {
                Some(task) => queue = self.perform(queue, task),
                None => self.has_news.wait(&mut queue),
            }
        }
    }
}

extern "C" fn enter(shared: *mut c_void) -> *mut c_void {
    // SAFETY: `start` passes its `Shared`, which is freed only after this thread is joined.
    unsafe { &*shared.cast::<Shared>() }.serve();
    ptr::null_mut()
}

pub struct Workers {
    /// A box, which the threads point into.
    shared: NonNull<Shared>,
    threads: Vec<Thread>,
}

// SAFETY: the threads are only compared with the calling one, and all that changes is under the lock.
unsafe impl Sync for Workers {}

impl Workers {
    pub fn start(count: usize) -> Result<Self> {
        let shared = boxed(Shared { queue: Lock::new(Queue::default()), has_news: Condition::new() })?;
        let mut workers = Self { shared: Box::leak(shared).into(), threads: Vec::new() };
        workers.threads.try_reserve_exact(count).map_err(|_| Error::NoMemory)?;
        for _ in 0..count {
            // SAFETY: `enter` takes a `Shared`, and the drop joins each thread before it frees that.
            workers.threads.push(unsafe { Thread::spawn(enter, workers.shared.as_ptr().cast()) }?);
        }
        Ok(workers)
    }

    /// Frees the memory alone. In a forked child the threads are gone, and the lock may stay held for ever.
    pub fn abandon(mut self) {
        self.threads.clear();
    }

    fn shared(&self) -> &Shared {
        // SAFETY: it is freed only by the drop.
        unsafe { self.shared.as_ref() }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if !self.threads.is_empty() {
            self.shared().queue.lock().is_closed = true;
            self.shared().has_news.wake_all();
            self.threads.drain(..).for_each(Thread::join);
        }
        // SAFETY: `start` leaked this box, and no thread is left to use it.
        drop(unsafe { Box::from_raw(self.shared.as_ptr()) });
    }
}

impl Threads for Workers {
    fn count(&self) -> usize {
        self.threads.len()
    }

    fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        let (shared, is_nested) = (self.shared(), self.threads.iter().any(Thread::is_current));
        let (taken, ended, panic, next) = Default::default();
        let job = Job { task, tasks, is_nested, taken, ended, panic, all_ended: Condition::new(), next };
        let mut queue = shared.queue.lock();
        // The job leaves the list with its last task, and nothing below returns or unwinds before that has ended.
        queue.link_to(|_| false).set((tasks > 0).then(|| NonNull::from(&job).cast()));
        (is_nested as usize..tasks.min(self.count())).for_each(|_| shared.has_news.wake_one());
        while job.ended.get() < tasks {
            let own_or_nested =
                || queue.take(|other| ptr::addr_eq(other, &job)).or_else(|| queue.take(|other| other.is_nested));
            match is_nested.then(own_or_nested).flatten() {
                Some(task) => queue = shared.perform(queue, task),
                None => job.all_ended.wait(&mut queue),
            }
        }
        drop(queue);
        if let Some(panic) = job.panic.take() {
            resume_unwind(panic);
        }
    }
}
