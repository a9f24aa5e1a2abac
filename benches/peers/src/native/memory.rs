//! Buffers that every contender shares. They are reached through raw pointers only, so C code may write them at any
//! time.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{ptr, slice};

use crate::random::Random;

/// Page-aligned memory that fills with random bytes as far as it is used.
pub struct Arena {
    base: *mut u8,
    size: usize,
    filled: Cell<usize>,
}

impl Arena {
    /// Reserves address space; pages are touched only once handed out.
    pub fn new(size: usize) -> Self {
        let size = size.max(1).next_multiple_of(4096);
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping at an address of the kernel's choice disturbs nothing.
        let base = unsafe { libc::mmap(ptr::null_mut(), size, access, flags, -1, 0) };
        assert!(base != libc::MAP_FAILED, "cannot map {size} bytes");
        Self { base: base.cast(), size, filled: Cell::new(0) }
    }

    /// `count` shards of `len` bytes, the first at `start` and the others `stride` bytes apart.
    pub fn shards(&self, start: usize, stride: usize, count: usize, len: usize) -> Shards<'_> {
        let end = (start + stride * count).next_multiple_of(4096);
        assert!(len <= stride && end <= self.size, "the shards do not fit");
        let filled = self.filled.get();
        if filled < end {
            // SAFETY: the range is mapped and has never been handed out.
            let fresh = unsafe { slice::from_raw_parts_mut(self.base.add(filled), end - filled) };
            Random::new(filled as u64).fill(fresh);
            self.filled.set(end);
        }
        let pointers = (0..count).map(|i| self.base.wrapping_add(start + i * stride));
        Shards::new(pointers.collect(), len)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: this is the mapping of `new`, and every `Shards` borrows the arena.
        unsafe { libc::munmap(self.base.cast(), self.size) };
    }
}

/// A list of disjoint, equally long buffers.
pub struct Shards<'a> {
    pub(super) pointers: Vec<*mut u8>,
    pub(super) len: usize,
    /// Unique, so that a list derived from this one can be kept between calls.
    pub(super) id: u64,
    arena: PhantomData<&'a Arena>,
}

impl Shards<'_> {
    fn new(pointers: Vec<*mut u8>, len: usize) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { pointers, len, id: NEXT.fetch_add(1, Ordering::Relaxed), arena: PhantomData }
    }

    /// The number of shards.
    pub fn count(&self) -> usize {
        self.pointers.len()
    }

    /// The bytes in each shard.
    pub fn shard_len(&self) -> usize {
        self.len
    }

    /// How many bytes lie between the first shard and that of a later stripe.
    pub fn distance_to(&self, later: &Self) -> usize {
        later.pointers[0].addr() - self.pointers[0].addr()
    }

    /// Some of the same buffers, in the given order.
    pub fn select(&self, indices: &[usize]) -> Self {
        let repeats = (0..indices.len()).any(|i| indices[..i].contains(&indices[i]));
        assert!(!repeats, "a shard is selected twice");
        Self::new(indices.iter().map(|&i| self.pointers[i]).collect(), self.len)
    }

    /// The first `len` bytes of the same buffers.
    pub fn prefix(&self, len: usize) -> Self {
        Self::new(self.pointers.clone(), len.min(self.len))
    }

    /// A copy of one shard.
    pub fn read(&self, shard: usize) -> Vec<u8> {
        // SAFETY: the shard is `len` initialized bytes, and nothing runs while the slice lives.
        unsafe { slice::from_raw_parts(self.pointers[shard], self.len) }.to_vec()
    }

    /// A copy of every shard.
    pub fn read_all(&self) -> Vec<Vec<u8>> {
        (0..self.count()).map(|shard| self.read(shard)).collect()
    }

    /// Whether one shard holds `bytes`.
    pub fn holds(&self, shard: usize, bytes: &[u8]) -> bool {
        // SAFETY: as in `read`.
        unsafe { slice::from_raw_parts(self.pointers[shard], self.len) == bytes }
    }

    /// Replaces one shard.
    pub fn write(&self, shard: usize, bytes: &[u8]) {
        assert_eq!(bytes.len(), self.len);
        // SAFETY: the shard is `len` writable bytes, and no reference into an arena exists outside `lend`.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.pointers[shard], self.len) };
    }

    /// Adds `change` to one shard from `offset` on.
    pub fn add(&self, shard: usize, offset: usize, change: &[u8]) {
        // SAFETY: as in `write`.
        let bytes = unsafe { slice::from_raw_parts_mut(self.pointers[shard], self.len) };
        bytes[offset..][..change.len()].iter_mut().zip(change).for_each(|(byte, x)| *byte ^= x);
    }

    /// Overwrites one shard with a pattern, so that a contender that skips it is caught.
    pub fn wipe(&self, shard: usize) {
        // SAFETY: as in `write`.
        unsafe { ptr::write_bytes(self.pointers[shard], 0xAA, self.len) };
    }

    /// Lends the first `inputs` shards for reading and the rest for writing.
    pub fn lend(&self, inputs: usize, work: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) + Send) {
        let (read, write) = self.pointers.split_at(inputs);
        // SAFETY: the shards are disjoint. `work` is `Send`, so it holds no `Shards` to reach them another way.
        let (read, mut write): (Vec<_>, Vec<_>) = unsafe {
            (
                read.iter().map(|&p| slice::from_raw_parts(p, self.len)).collect(),
                write.iter().map(|&p| slice::from_raw_parts_mut(p, self.len)).collect(),
            )
        };
        work(&read, &mut write);
    }
}
