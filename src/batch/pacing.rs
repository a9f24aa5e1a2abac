//! Chooses how a call treats the caches, by its size.

/// A call that touches this many bytes would push its own first results out of the caches.
const STREAMING_BYTES: usize = 8 << 20;
/// This many do not fit a core's own caches, so prefetching costs little even if they are in the shared one.
const PREFETCHING_BYTES: usize = 1 << 20;
/// From this many on, it costs about a hundredth of a call to find out whether they are cached.
pub const PROBING_BYTES: usize = 128 << 10;

/// How results are written. Either way they are visible to other threads and devices when the call returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stores {
    /// Streaming if the call touches 8 MiB or more. Calls on one stripe choose this way too, and also stream from 128 KiB
    /// on if they find their inputs uncached.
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
        let stream = stores == Stores::Streaming || stores == Stores::Auto && bytes >= STREAMING_BYTES;
        Self { cold: stream || bytes >= PREFETCHING_BYTES, stream, grain: usize::MAX }
    }
}
