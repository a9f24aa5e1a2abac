//! POSIX threads, locks and conditions, as a guest in a C program should use them.
//!
//! Rust's own threads leave a thread-specific key behind when the library is unloaded, and ThreadSanitizer cannot see
//! Rust's locks in a library that was built without it.

use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr;

use crate::ffi::pointers::require;
use crate::{Error, Result};

/// A thread's stack, besides the thread-local variables that the C library puts there. The default follows the host's
/// limits, and may be too small.
const STACK: usize = 2 << 20;

/// The signals of a thread's own faults. Blocking them would kill the process, and bypass the host's handlers.
const FAULTS: [c_int; 6] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

#[cfg(target_vendor = "apple")]
const PTHREAD_CANCEL_DISABLE: c_int = 0;
#[cfg(not(target_vendor = "apple"))]
const PTHREAD_CANCEL_DISABLE: c_int = 1;

#[cfg(not(target_os = "android"))]
unsafe extern "C" {
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

/// Android cannot cancel threads, and lacks the call.
#[cfg(target_os = "android")]
unsafe fn pthread_setcancelstate(_state: c_int, _old: *mut c_int) {}

/// Runs `wait`, and leaves a request to cancel this thread pending until after the call into the library.
fn uncancelled<T>(wait: impl FnOnce() -> T) -> T {
    let mut state = 0;
    // SAFETY: the call writes the old state to an `int`.
    unsafe { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &mut state) };
    let result = wait();
    // SAFETY: the same.
    unsafe { pthread_setcancelstate(state, &mut state) };
    result
}

/// The bytes of the thread-local variables of all loaded objects.
fn thread_local_len() -> usize {
    #[allow(unused_mut, reason = "only Linux takes them from a thread's stack")]
    let mut sum = 0;
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" fn add(object: *mut libc::dl_phdr_info, _size: usize, sum: *mut c_void) -> c_int {
            // SAFETY: the loader passes an object with its program headers, and the pointer to `sum`.
            unsafe {
                let headers = (0..(*object).dlpi_phnum as usize).map(|index| &*(*object).dlpi_phdr.add(index));
                let segments = headers.filter(|header| header.p_type == libc::PT_TLS);
                *sum.cast::<usize>() +=
                    segments.map(|header| (header.p_memsz + header.p_align) as usize).sum::<usize>();
            }
            0
        }
        // SAFETY: `add` takes a pointer to a `usize`.
        unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut sum).cast()) };
    }
    sum
}

pub(super) struct Thread(libc::pthread_t);

impl Thread {
    /// Starts a thread that takes no signal meant for the host.
    ///
    /// # Safety
    /// `main` may be called with `argument` on another thread, until that is joined.
    pub(super) unsafe fn spawn(main: extern "C" fn(*mut c_void) -> *mut c_void, argument: *mut c_void) -> Result<Self> {
        let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let (mut blocked, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: each call initialises what the later ones read.
        unsafe {
            require(libc::pthread_attr_init(attributes.as_mut_ptr()) == 0, Error::Threads)?;
            libc::pthread_attr_setstacksize(
                attributes.as_mut_ptr(),
                STACK + thread_local_len().next_multiple_of(1 << 16),
            );
            libc::sigfillset(blocked.as_mut_ptr());
            FAULTS.into_iter().for_each(|signal| _ = libc::sigdelset(blocked.as_mut_ptr(), signal));
            // The new thread inherits the mask, so there is no moment at which it could take a signal.
            libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
            let status = libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), main, argument);
            libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), ptr::null_mut());
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
            require(status == 0, Error::Threads).map(|()| Self(thread.assume_init()))
        }
    }

    /// Names the calling thread `hierec-INDEX`, and has it take the signals of its own faults.
    pub(super) fn settle_in(index: usize) {
        let mut faults = MaybeUninit::uninit();
        // SAFETY: the set is initialised before it is read.
        unsafe {
            libc::sigemptyset(faults.as_mut_ptr());
            FAULTS.into_iter().for_each(|signal| _ = libc::sigaddset(faults.as_mut_ptr(), signal));
            libc::pthread_sigmask(libc::SIG_UNBLOCK, faults.as_ptr(), ptr::null_mut());
        }
        let mut name = [0; 16];
        if std::io::Write::write_fmt(&mut &mut name[..15], format_args!("hierec-{index}")).is_ok() {
            #[cfg(target_os = "linux")]
            // SAFETY: the name ends in a zero.
            let _ = unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr().cast()) };
        }
    }

    pub(super) fn is_current(&self) -> bool {
        // SAFETY: the thread has not been joined.
        unsafe { libc::pthread_equal(self.0, libc::pthread_self()) != 0 }
    }

    pub(super) fn join(self) {
        // SAFETY: the thread is joinable, and this is the only join.
        uncancelled(|| unsafe { libc::pthread_join(self.0, ptr::null_mut()) });
    }
}

/// A mutex, which holds no resource and is never destroyed. It must not move once it has been locked.
pub(super) struct Lock<T> {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    value: UnsafeCell<T>,
}

pub(super) struct Guard<'a, T>(&'a Lock<T>);

impl<T> Lock<T> {
    pub(super) fn new(value: T) -> Self {
        Self { mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER), value: UnsafeCell::new(value) }
    }

    pub(super) fn lock(&self) -> Guard<'_, T> {
        // SAFETY: the mutex is initialised.
        unsafe { libc::pthread_mutex_lock(self.mutex.get()) };
        Guard(self)
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the guard holds the lock.
        unsafe { libc::pthread_mutex_unlock(self.0.mutex.get()) };
    }
}

/// A condition variable, likewise.
pub(super) struct Condition(UnsafeCell<libc::pthread_cond_t>);

impl Condition {
    pub(super) fn new() -> Self {
        Self(UnsafeCell::new(libc::PTHREAD_COND_INITIALIZER))
    }

    /// Lets go of the lock until it is woken, which may be for nothing. All waiters use the same lock.
    pub(super) fn wait<T>(&self, guard: &mut Guard<'_, T>) {
        // SAFETY: the guard holds the lock, and lends out no reference meanwhile.
        uncancelled(|| unsafe { libc::pthread_cond_wait(self.0.get(), guard.0.mutex.get()) });
    }

    pub(super) fn wake_one(&self) {
        // SAFETY: the condition is initialised.
        unsafe { libc::pthread_cond_signal(self.0.get()) };
    }

    pub(super) fn wake_all(&self) {
        // SAFETY: the condition is initialised.
        unsafe { libc::pthread_cond_broadcast(self.0.get()) };
    }
}
