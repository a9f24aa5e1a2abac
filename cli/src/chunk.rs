//! The same run of sectors from every shard, in memory.
//!
//! Here a *stripe* is one sector of each shard: what is mended or given up as a whole.

use std::ops::Range;
use std::os::unix::fs::FileExt;

use crate::files::ShardFile;
use crate::report::ShardReport;

pub const SECTOR: usize = 4096;

/// The size that a chunk aims at. It then stays in the cache from stage to stage.
const CHUNK_BYTES: usize = 1 << 20;
/// The widest layouts get fewer chunks, which together stay within this.
const POOL_BYTES: usize = 16 << 20;
/// Shards start on cache lines, and an odd number of lines apart, so that they fall into different sets of the cache.
const CACHE_LINE: usize = 64;

/// How a sector was found.
#[derive(Clone, Copy, PartialEq)]
pub enum Found {
    Good,
    /// It could not be read in full.
    Missing,
    Wrong,
}

pub struct Chunk {
    /// Where it lies in each shard's file.
    pub range: Range<u64>,
    /// Whether every stripe up to its end has been mended, so that its bytes may be used.
    pub is_sound: bool,
    /// The encoded file's bytes in these stripes. Raw shards have no use for it.
    pub data: Vec<u8>,
    shards: usize,
    capacity: usize,
    bytes: Vec<u8>,
    /// Stripe after stripe.
    found: Vec<Found>,
}

impl Chunk {
    /// The chunks for one pipeline.
    pub fn pool(shards: usize) -> impl Iterator<Item = Self> {
        let stripes = (CHUNK_BYTES / (shards * SECTOR)).max(1);
        let capacity = stripes * SECTOR;
        let new = move |_| Self {
            range: 0..0,
            is_sound: true,
            data: Vec::new(),
            shards,
            capacity,
            bytes: vec![0; shards * (capacity + CACHE_LINE) + CACHE_LINE],
            found: vec![Found::Good; shards * stripes],
        };
        (0..(POOL_BYTES / (shards * capacity)).max(1)).map(new)
    }

    /// The most bytes that it holds of each shard.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    pub fn stripes(&self) -> Range<usize> {
        0..self.len().div_ceil(SECTOR)
    }

    /// Where a stripe lies in each shard's file. The last of a raw shard may be short.
    pub fn range_of(&self, stripe: usize) -> Range<u64> {
        let start = self.range.start + (stripe * SECTOR) as u64;
        start..self.range.end.min(start + SECTOR as u64)
    }

    fn start(&self) -> usize {
        self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE
    }

    pub fn shard(&self, shard: usize) -> &[u8] {
        &self.bytes[self.start() + shard * (self.capacity + CACHE_LINE)..][..self.len()]
    }

    pub fn sector(&self, stripe: usize, shard: usize) -> &[u8] {
        &self.shard(shard)[stripe * SECTOR..self.len().min((stripe + 1) * SECTOR)]
    }

    pub fn found(&self, stripe: usize) -> &[Found] {
        &self.found[stripe * self.shards..][..self.shards]
    }

    /// These bytes of every shard, and what was found in the stripes from there on.
    fn slice(&mut self, part: Range<usize>) -> (Vec<&mut [u8]>, &mut [Found]) {
        let start = self.start();
        let rows = self.bytes[start..].chunks_exact_mut(self.capacity + CACHE_LINE);
        (rows.map(|row| &mut row[part.clone()]).collect(), &mut self.found[part.start / SECTOR * self.shards..])
    }

    /// A stripe's sectors, and how each was found.
    pub fn stripe(&mut self, stripe: usize) -> (Vec<&mut [u8]>, &mut [Found]) {
        let (sectors, found) = self.slice(stripe * SECTOR..self.len().min((stripe + 1) * SECTOR));
        let found = &mut found[..sectors.len()];
        (sectors, found)
    }

    /// Takes as much as it can hold off the front of `unread`, and reads that from every file. Returns false at the end.
    pub fn read(&mut self, files: &[Option<ShardFile>], unread: &mut Range<u64>) -> bool {
        let offset = unread.start;
        unread.start = unread.end.min(offset + self.capacity as u64);
        self.range = offset..unread.start;
        let (rows, found) = self.slice(0..self.len());
        found.fill(Found::Good);
        for (shard, (row, file)) in rows.into_iter().zip(files).enumerate() {
            let read = |bytes: &mut [u8], at| file.as_ref().is_some_and(|f| f.file.read_exact_at(bytes, at).is_ok());
            if read(row, offset) {
                continue;
            }
            // The end of a short file, or a bad block of its disk, costs only the sectors that it touches.
            for (stripe, sector) in row.chunks_mut(SECTOR).enumerate() {
                if !read(sector, offset + (stripe * SECTOR) as u64) {
                    found[stripe * files.len() + shard] = Found::Missing;
                }
            }
        }
        !self.range.is_empty()
    }

    pub fn note_damage(&self, shards: &mut [ShardReport]) {
        for stripe in self.stripes() {
            for (shard, &found) in shards.iter_mut().zip(self.found(stripe)) {
                if found != Found::Good && !shard.missing {
                    shard.damage.push(self.range_of(stripe));
                }
            }
        }
    }
}
