//! Undo files, which hold the bytes that a repair of raw shards replaced. docs/format.md has their layout.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::chunk::SECTOR;
use crate::error::{Context, Result, refuse};
use crate::files::{ShardFile, directory_of, take};
use crate::new_file::{NewFile, free_name};
use crate::terminal::{Output, count, json_path};

const MAGIC: &[u8; 8] = b"HIERECUN";
const VERSION: u32 = 1;
const BUFFER: usize = 1 << 18;

pub fn has_undo_name(path: &Path) -> bool {
    path.file_name().map(OsStrExt::as_bytes).is_some_and(|name| name.starts_with(b"hierec") && name.ends_with(b".undo"))
}

/// Appends a length of 4 bytes, and the bytes.
fn put_bytes(buffer: &mut Vec<u8>, bytes: &[u8]) {
    buffer.extend((bytes.len() as u32).to_le_bytes());
    buffer.extend(bytes);
}

fn take_bytes(mut input: impl Read) -> io::Result<Vec<u8>> {
    let (len, mut bytes) = (u32::from_le_bytes(take(&mut input)?), Vec::new());
    input.take(len.into()).read_to_end(&mut bytes).map(|_| bytes)
}

/// Writes an undo file.
pub struct Saver<'a> {
    files: Vec<&'a ShardFile>,
    new_len: u64,
    output: NewFile,
    buffer: Vec<u8>,
    hasher: blake3::Hasher,
}

impl<'a> Saver<'a> {
    /// Begins one beside the first of `files`, which will all get the length `new_len`.
    pub fn new(files: Vec<&'a ShardFile>, new_len: u64) -> Result<Self> {
        let directory = directory_of(&files[0].path);
        let path =
            free_name(|n| directory.join(if n == 0 { "hierec.undo".into() } else { format!("hierec-{n}.undo") }));
        let home = directory.canonicalize().cannot("find", directory)?;
        let mut buffer = [&MAGIC[..], &VERSION.to_le_bytes(), &(files.len() as u32).to_le_bytes()].concat();
        for file in &files {
            // Shards beside it have relative paths, so that the directory may be moved or copied.
            let whole = file.path.canonicalize().cannot("find", &file.path)?;
            put_bytes(&mut buffer, whole.strip_prefix(&home).unwrap_or(&whole).as_os_str().as_bytes());
            buffer.extend([file.len(), new_len].map(u64::to_le_bytes).concat());
        }
        let output = NewFile::create_like(&path, &files[0].metadata)?;
        Ok(Self { files, new_len, output, buffer, hasher: blake3::Hasher::new() })
    }

    /// Saves the bytes of `files[file]` that `new` will replace. A sector that the disk cannot read has none to save.
    pub fn save(&mut self, file: usize, offset: u64, new: &[u8]) -> Result<()> {
        match self.files[file].read(offset, new.len()) {
            Ok(old) => self.record(file, offset, &old, new),
            Err(_) => Ok(()),
        }
    }

    fn record(&mut self, file: usize, offset: u64, old: &[u8], new: &[u8]) -> Result<()> {
        self.buffer.extend((file as u32).to_le_bytes());
        self.buffer.extend(offset.to_le_bytes());
        self.buffer.extend([new.len() as u32, crc32fast::hash(new)].map(u32::to_le_bytes).concat());
        put_bytes(&mut self.buffer, old);
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.hasher.update(&self.buffer);
        self.output.file.write_all(&self.buffer).cannot("write", &self.output.path)?;
        self.buffer.clear();
        Ok(())
    }

    /// Saves what will be cut off files that are too long, and gives the undo file its name.
    pub fn finish(mut self) -> Result<PathBuf> {
        for (index, file) in self.files.clone().into_iter().enumerate() {
            for offset in (self.new_len..file.len()).step_by(SECTOR) {
                self.record(index, offset, &file.read(offset, SECTOR).cannot("read", &file.path)?, &[])?;
            }
        }
        self.flush()?;
        self.output.file.write_all(self.hasher.finalize().as_bytes()).cannot("write", &self.output.path)?;
        self.output.publish()
    }
}

/// A file that the repair changed.
struct Entry {
    path: PathBuf,
    old_len: u64,
    new_len: u64,
}

struct Record {
    file: usize,
    offset: u64,
    new_len: usize,
    new_checksum: u32,
    old: Vec<u8>,
}

impl Record {
    fn read(mut input: impl Read) -> io::Result<Self> {
        Ok(Self {
            file: u32::from_le_bytes(take(&mut input)?) as usize,
            offset: u64::from_le_bytes(take(&mut input)?),
            new_len: u32::from_le_bytes(take(&mut input)?) as usize,
            new_checksum: u32::from_le_bytes(take(&mut input)?),
            old: take_bytes(input)?,
        })
    }

    /// Whether the file holds the old bytes or the new. A repair or an undo that stopped may leave it ending among them.
    fn fits(&self, file: &ShardFile) -> Result<bool> {
        let len = self.new_len.max(self.old.len());
        let now = file.read(self.offset, len).cannot("read", &file.path)?;
        Ok(now == self.old || now.len() < len || crc32fast::hash(&now) == self.new_checksum)
    }
}

/// An undo file whose digest is right.
struct Saved(ShardFile);

impl Saved {
    fn open(path: &Path) -> Result<Self> {
        let saved = Self(ShardFile::open(path).cannot("read", path)?);
        let head = saved.0.read(0, MAGIC.len() + 4).cannot("read", path)?;
        if !head.starts_with(MAGIC) {
            refuse!("{} is not an undo file", path.display());
        }
        let mut hasher = blake3::Hasher::new();
        saved.body().and_then(|body| hasher.update_reader(body).map(drop)).cannot("read", path)?;
        if saved.0.read(hasher.count(), blake3::OUT_LEN).cannot("read", path)? != hasher.finalize().as_bytes() {
            refuse!("{} is damaged, so nothing was put back", path.display());
        }
        if !head.ends_with(&VERSION.to_le_bytes()) {
            refuse!("{} has a newer format: upgrade hierec", path.display());
        }
        Ok(saved)
    }

    /// All before the digest.
    fn body(&self) -> io::Result<impl BufRead> {
        (&self.0.file).rewind()?;
        Ok(BufReader::with_capacity(BUFFER, (&self.0.file).take(self.0.len().saturating_sub(blake3::OUT_LEN as u64))))
    }

    fn contents(&self) -> io::Result<(Vec<Entry>, impl Iterator<Item = Result<Record>>)> {
        let mut input = self.body()?;
        take::<{ MAGIC.len() + 4 }>(&mut input)?;
        let files = u32::from_le_bytes(take(&mut input)?) as usize;
        let entry = |_| {
            Ok(Entry {
                path: directory_of(&self.0.path).join(OsString::from_vec(take_bytes(&mut input)?)),
                old_len: u64::from_le_bytes(take(&mut input)?),
                new_len: u64::from_le_bytes(take(&mut input)?),
            })
        };
        let entries = (0..files).map(entry).collect::<io::Result<_>>()?;
        let valid =
            move |record: Record| if record.file < files { Ok(record) } else { Err(io::ErrorKind::InvalidData.into()) };
        let records = std::iter::from_fn(move || {
            let has_ended = input.fill_buf().is_ok_and(<[u8]>::is_empty);
            (!has_ended).then(|| Record::read(&mut input).and_then(valid).cannot("read", &self.0.path))
        });
        Ok((entries, records))
    }
}

/// `hierec undo`. It checks every place before it writes any, and may be run again if it stops.
pub fn run(path: &Path, output: Output) -> Result<()> {
    let saved = Saved::open(path)?;
    let (entries, records) = saved.contents().cannot("read", path)?;
    let open = |entry: &Entry| ShardFile::open(&entry.path).cannot("read", &entry.path);
    let files = entries.iter().map(open).collect::<Result<Vec<_>>>()?;
    let changed =
        |file: &ShardFile| refuse!("{} has changed since the repair, so nothing was put back", file.path.display());
    for (file, Entry { old_len, new_len, .. }) in files.iter().zip(&entries) {
        if !(*old_len.min(new_len)..=*old_len.max(new_len)).contains(&file.len()) {
            return changed(file);
        }
    }
    for record in records {
        let record = record?;
        if !record.fits(&files[record.file])? {
            return changed(&files[record.file]);
        }
    }

    let outputs = files.iter().map(ShardFile::reopen).collect::<Result<Vec<File>>>()?;
    for record in saved.contents().cannot("read", path)?.1 {
        let Record { file, offset, old, .. } = record?;
        outputs[file].write_all_at(&old, offset).cannot("write", &entries[file].path)?;
    }
    for (file, entry) in outputs.iter().zip(&entries) {
        file.set_len(entry.old_len).and_then(|()| file.sync_all()).cannot("write", &entry.path)?;
    }
    let message = format!("Put back {}.", count(entries.len(), "shard"));
    let restored = Vec::from_iter(entries.iter().map(|entry| json_path(&entry.path)));
    output.print(format!("{message}\n"), json!({ "status": "ok", "message": message, "restored": restored }))
}
