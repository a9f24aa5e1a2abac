//! Chooses how a call treats the caches.

use crate::kernel::View;

/// A call that touches this many bytes would push its own first results out of the caches.
const STREAMING_BYTES: usize = 8 << 20;
/// From this many on, it costs about a hundredth of a call to find out whether they are cached.
const PROBING_BYTES: usize = 128 << 10;
/// This many lie in the shared cache at best, and in more than so many buffers the CPU does not prefetch them itself.
const DISTANT_BYTES: usize = 1 << 20;
const FOLLOWED_BUFFERS: usize = 24;

/// How results are written. Either way they are visible to other threads and devices when the call returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stores {
    /// Streaming if the call touches 8 MiB or more, or 128 KiB that it finds uncached.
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
    /// The call's size and wish, while a look at its first stripe may change the choice.
    open: Option<(usize, Stores)>,
}

impl Policy {
    /// For a call on one thread that touches `bytes` in all.
    #[inline(always)]
    pub fn new(bytes: usize, stores: Stores) -> Self {
        let cold = stores == Stores::Streaming || bytes >= STREAMING_BYTES;
        let open = (!cold && bytes >= PROBING_BYTES).then_some((bytes, stores));
        Self { cold, stream: cold && stores != Stores::Cached, grain: usize::MAX, open }
    }

    /// Makes the choice final.
    #[inline(always)]
    pub fn settle(&mut self, view: &mut View<'_>) {
        if let Some((bytes, stores)) = self.open.take() {
            let wide = bytes >= DISTANT_BYTES && view.access().len() > FOLLOWED_BUFFERS;
            let uncached = view.reborrow().seems_uncached(bytes);
            (self.cold, self.stream) = (uncached || wide, uncached && stores == Stores::Auto);
        }
    }
}
