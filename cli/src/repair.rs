//! Changing the files of a set.
//!
//! While the shards are read, rebuilt ones go into files with no name yet, and the right bytes for damaged ones into a
//! journal. Nothing that the user can see changes before `commit`, and that writes only the bytes that were checked.
//! It only ever puts right bytes in place of wrong ones, so it may stop anywhere.

use std::collections::BTreeSet;
use std::io::{self, BufReader, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use tempfile::SpooledTempFile;

use crate::chunk::{Chunk, Found};
use crate::error::{Context, Result};
use crate::files::{ShardFile, directory_of, take};
use crate::new_file::NewFile;
use crate::terminal::progress;
use crate::undo;

/// A longer journal moves to an unnamed file beside the first damaged shard.
const JOURNAL_IN_MEMORY: usize = 8 << 20;

enum Target<'a> {
    Existing(&'a ShardFile),
    New(NewFile),
}

/// Patches, each as its shard (4 bytes), offset (8), length (4) and bytes.
struct Journal {
    spool: SpooledTempFile,
    directory: PathBuf,
    patches: u64,
    bytes: u64,
}

impl Journal {
    fn push(&mut self, shard: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let (shard, len) = (shard as u32, bytes.len() as u32);
        let record = [&shard.to_le_bytes()[..], &offset.to_le_bytes(), &len.to_le_bytes(), bytes].concat();
        (self.patches, self.bytes) = (self.patches + 1, self.bytes + u64::from(len));
        self.spool.write_all(&record).cannot("write a temporary file in", &self.directory)
    }

    fn replay(&mut self, action: &'static str, mut each: impl FnMut(usize, u64, &[u8]) -> Result<()>) -> Result<()> {
        const VERB: &str = "read a temporary file in";
        self.spool.rewind().cannot(VERB, &self.directory)?;
        let (mut input, bar) = (BufReader::with_capacity(1 << 18, &mut self.spool), progress(action, Some(self.bytes)));
        let mut next = || -> io::Result<_> {
            let (shard, offset) = (u32::from_le_bytes(take(&mut input)?), u64::from_le_bytes(take(&mut input)?));
            let mut bytes = vec![0; u32::from_le_bytes(take(&mut input)?) as usize];
            input.read_exact(&mut bytes).map(|()| (shard as usize, offset, bytes))
        };
        for _ in 0..self.patches {
            let (shard, offset, bytes) = next().cannot(VERB, &self.directory)?;
            each(shard, offset, &bytes)?;
            bar.inc(bytes.len() as u64);
        }
        Ok(())
    }
}

pub struct Repair<'a> {
    targets: Vec<Target<'a>>,
    /// The length that every shard will have.
    shard_len: u64,
    journal: Option<Journal>,
    /// The existing shards that will change.
    patched: BTreeSet<usize>,
}

impl<'a> Repair<'a> {
    /// `name` gives the path for a shard that is missing.
    pub fn new(
        files: &'a [Option<ShardFile>],
        shard_len: u64,
        name: impl Fn(usize) -> Result<PathBuf>,
    ) -> Result<Self> {
        let sibling = files.iter().flatten().next().expect("a set has a shard");
        let target = |(shard, file): (usize, &'a Option<ShardFile>)| match file {
            Some(file) => Ok(Target::Existing(file)),
            None => NewFile::create_like(&name(shard)?, &sibling.metadata).map(Target::New),
        };
        let targets = files.iter().enumerate().map(target).collect::<Result<_>>()?;
        let patched = (0..files.len()).filter(|&shard| files[shard].as_ref().is_some_and(|f| f.len() != shard_len));
        Ok(Self { targets, shard_len, journal: None, patched: patched.collect() })
    }

    pub fn put(&mut self, shard: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        match &self.targets[shard] {
            Target::New(new) => new.file.write_all_at(bytes, offset).cannot("write", &new.path),
            Target::Existing(file) => {
                self.patched.insert(shard);
                let journal = self.journal.get_or_insert_with(|| {
                    let directory = directory_of(&file.path).to_owned();
                    let spool = tempfile::spooled_tempfile_in(JOURNAL_IN_MEMORY, &directory);
                    Journal { spool, directory, patches: 0, bytes: 0 }
                });
                journal.push(shard, offset, bytes)
            }
        }
    }

    /// Puts every sector of a mended chunk that was not found good.
    pub fn put_chunk(&mut self, chunk: &Chunk) -> Result<()> {
        for shard in 0..self.targets.len() {
            if let Target::New(_) = self.targets[shard] {
                self.put(shard, chunk.range.start, chunk.shard(shard))?;
            } else {
                for stripe in chunk.stripes().filter(|&stripe| chunk.found(stripe)[shard] != Found::Good) {
                    self.put(shard, chunk.range_of(stripe).start, chunk.sector(stripe, shard))?;
                }
            }
        }
        Ok(())
    }

    /// Saves all that `commit` will replace or cut off, and returns where, unless no existing file will change.
    pub fn save_undo(&mut self) -> Result<Option<PathBuf>> {
        let existing = |&shard: &usize| match self.targets[shard] {
            Target::Existing(file) => Some(file),
            Target::New(_) => None,
        };
        let (shards, files) = (Vec::from_iter(&self.patched), Vec::from_iter(self.patched.iter().filter_map(existing)));
        if files.is_empty() {
            return Ok(None);
        }
        files.iter().try_for_each(|file| file.reopen().map(drop))?;
        let mut saver = undo::Saver::new(files, self.shard_len)?;
        if let Some(journal) = &mut self.journal {
            journal.replay("Saving", |shard, offset, new| {
                saver.save(shards.partition_point(|&&s| s < shard), offset, new)
            })?;
        }
        saver.finish().map(Some)
    }

    /// Writes the repair, and returns every shard's path.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        let open = |(shard, target): (usize, &Target<'_>)| match target {
            Target::Existing(file) if self.patched.contains(&shard) => file.reopen().map(Some),
            _ => Ok(None),
        };
        let files = self.targets.iter().enumerate().map(open).collect::<Result<Vec<_>>>()?;
        let publish = |target| match target {
            Target::Existing(file) => Ok(file.path.clone()),
            Target::New(new) => new.publish(),
        };
        let paths = self.targets.into_iter().map(publish).collect::<Result<Vec<_>>>()?;
        if let Some(mut journal) = self.journal {
            journal.replay("Writing", |shard, offset, bytes| {
                let file = files[shard].as_ref().expect("a patched shard is open");
                file.write_all_at(bytes, offset).cannot("write", &paths[shard])
            })?;
        }
        for (file, path) in files.iter().zip(&paths).filter_map(|(file, path)| Some((file.as_ref()?, path))) {
            file.set_len(self.shard_len).and_then(|()| file.sync_all()).cannot("write", path)?;
        }
        Ok(paths)
    }
}
