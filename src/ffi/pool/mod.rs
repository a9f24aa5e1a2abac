//! A thread pool for C callers, who may fork, or unload the library once they have freed it.

/// cbindgen:ignore
mod posix;
mod process;
pub(super) mod workers;

use crate::ffi::pointers::{create, destroy, require};
use crate::{Error, Result, Threads};
use process::Process;
use workers::Workers;

/// The most threads in a pool.
pub const HIEREC_MAX_THREADS: u32 = 1024;

/// Threads for batches.
pub struct hierec_pool {
    workers: Option<Workers>,
    maker: Process,
}

impl hierec_pool {
    fn new(threads: usize) -> Result<Self> {
        require((1..=HIEREC_MAX_THREADS as usize).contains(&threads), Error::Threads)?;
        Ok(Self { maker: Process::current()?, workers: Some(Workers::start(threads)?) })
    }

    /// `None` in a forked child, which has none of them.
    pub(super) fn threads(&self) -> Option<&dyn Threads> {
        Some(self.workers.as_ref().filter(|_| self.maker.is_current())?)
    }
}

impl Drop for hierec_pool {
    fn drop(&mut self) {
        self.workers.take_if(|_| !self.maker.is_current()).into_iter().for_each(Workers::abandon);
    }
}

/// Starts a pool of 1 to `HIEREC_MAX_THREADS` threads.
///
/// They block all signals but those of their own faults. They inherit this thread's CPU affinity and scheduling, so
/// those of a pinned thread all share its core. In a child of `fork`, a batch on an inherited pool runs on the calling
/// thread. Free every pool before you unload the library.
///
/// # Returns
/// 0, `HIEREC_ERR_THREADS` or `HIEREC_ERR_NO_MEMORY`.
///
/// # Safety
/// `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_pool_new(threads: usize, out: *mut *mut hierec_pool) -> i32 {
    // SAFETY: `out` is null or writable.
    unsafe { create(out, || hierec_pool::new(threads)) }
}

/// Frees a pool, and returns once its threads have ended. In a child of `fork`, it frees the child's copy at once.
///
/// # Safety
/// `pool` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_pool_free(pool: *mut hierec_pool) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(pool) }
}
