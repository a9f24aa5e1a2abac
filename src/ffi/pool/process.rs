//! Tells a process from its forked descendants, with no handler for `fork`.

use std::ptr;

use crate::ffi::pointers::require;
use crate::{Error, Result};

/// A page with the id of the process that made it. A descendant may come to have the same id, once that process has
/// ended or in a namespace of its own. So Linux is asked to give children a page of zeros instead.
pub(super) struct Process(*mut libc::pid_t);

const LEN: usize = size_of::<libc::pid_t>();

impl Process {
    pub(super) fn current() -> Result<Self> {
        let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping disturbs nothing, and is used only if it was made.
        unsafe {
            let page = libc::mmap(ptr::null_mut(), LEN, access, flags, -1, 0);
            require(page != libc::MAP_FAILED, Error::NoMemory)?;
            // Where this fails, the id alone must do.
            #[cfg(target_os = "linux")]
            libc::madvise(page, LEN, libc::MADV_WIPEONFORK);
            page.cast::<libc::pid_t>().write(libc::getpid());
            Ok(Self(page.cast()))
        }
    }

    pub(super) fn is_current(&self) -> bool {
        // SAFETY: the page is mapped until the drop.
        unsafe { self.0.read_volatile() == libc::getpid() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: this is the mapping of `current`, and nothing else points into it.
        unsafe { libc::munmap(self.0.cast(), LEN) };
    }
}
