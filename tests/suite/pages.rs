//! Shards between inaccessible pages, so that a stray access ends the process.

use std::ptr::null_mut;

/// Which end of a shard touches its guard page.
#[derive(Clone, Copy, Debug)]
pub enum Edge {
    Start,
    End,
}

pub struct Guarded {
    mapping: *mut u8,
    page: usize,
    inner: usize,
    offset: usize,
    len: usize,
}

impl Guarded {
    pub fn new(bytes: &[u8], edge: Edge) -> Self {
        // SAFETY: sysconf has no preconditions.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let (len, inner) = (bytes.len(), bytes.len().next_multiple_of(page).max(page));
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a new anonymous mapping, at an address that the kernel picks.
        let mapping = unsafe { libc::mmap(null_mut(), inner + 2 * page, libc::PROT_NONE, flags, -1, 0) };
        assert_ne!(mapping, libc::MAP_FAILED);
        let offset = match edge {
            Edge::Start => page,
            Edge::End => page + inner - len,
        };
        let mut guarded = Self { mapping: mapping.cast(), page, inner, offset, len };
        guarded.protect(libc::PROT_READ | libc::PROT_WRITE);
        guarded.bytes().copy_from_slice(bytes);
        guarded
    }

    /// From now on a write to the shard ends the process, even a write of the same value.
    pub fn forbid_writes(&mut self) {
        self.protect(libc::PROT_READ);
    }

    fn protect(&mut self, access: i32) {
        // SAFETY: these are the inner pages of our own mapping, and nothing borrows them.
        let status = unsafe { libc::mprotect(self.mapping.add(self.page).cast(), self.inner, access) };
        assert_eq!(status, 0);
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the range lies in the inner pages, which are initialised and live as long as `self`.
        unsafe { std::slice::from_raw_parts_mut(self.mapping.add(self.offset), self.len) }
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole of our own mapping, and nothing borrows it.
        unsafe { libc::munmap(self.mapping.cast(), self.inner + 2 * self.page) };
    }
}
