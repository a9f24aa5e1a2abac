//! Chooses how a call treats the caches, by its size.

/// A call that touches this many bytes would push its own first results out of the caches.
const COLD_BYTES: usize = 4 << 20;

/// How results are written. Either way they are visible to other threads and devices when the call returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stores {
    /// Streaming if the call touches 4 MiB or more.
    #[default]
    Auto,
    /// Through the caches: best when the results are read again soon.
    Cached,
    /// Past the caches, with the inputs prefetched: best when the shards are not cached.
    Streaming,
}

#[derive(Clone, Copy)]
pub struct Policy {
    pub cold: bool,
    pub stream: bool,
    /// A stripe of more bytes than this is divided between threads.
    pub grain: usize,
}

impl Policy {
    /// For a call on one thread that touches `bytes` in all.
    #[inline]
    pub fn new(bytes: usize, stores: Stores) -> Self {
        let cold = bytes >= COLD_BYTES || stores == Stores::Streaming;
        Self { cold, stream: cold && stores != Stores::Cached, grain: usize::MAX }
    }
}
