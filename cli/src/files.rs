//! Opening and reading files.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::error::{Context, Error, Result};

/// The same for all names of one file.
pub fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Whether a name is in use, even by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn is_standard_output(path: &Path) -> bool {
    let stdout = || File::from(io::stdout().as_fd().try_clone_to_owned()?).metadata();
    // A terminal or /dev/null can take both the data and the result.
    let named = fs::metadata(path).ok().filter(|named| !named.file_type().is_char_device());
    path.as_os_str() == "-" || named.is_some_and(|named| stdout().is_ok_and(|own| identity(&own) == identity(&named)))
}

/// Opens a file, or standard input for `-`.
pub fn open_input(path: &Path) -> Result<File> {
    let file = if path.as_os_str() == "-" {
        io::stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(path)
    };
    file.cannot("read", path)
}

/// Reads until the buffer is full or the input ends, and returns the length.
pub fn fill(mut input: impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(len) => filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Every shard of a set is open at once, and there may be more than the usual limit of 1024.
pub fn raise_open_limit() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

/// A regular file that is open for reading.
pub struct ShardFile {
    pub path: PathBuf,
    pub file: File,
    pub metadata: Metadata,
}

impl ShardFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Opening a named pipe would wait for its writer.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let file = File::open(path)?;
        Ok(Self { path: path.into(), metadata: file.metadata()?, file })
    }

    pub fn len(&self) -> u64 {
        self.metadata.len()
    }

    /// Reads as much of `len` bytes from `offset` as the file had when it was opened.
    pub fn read(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.len().saturating_sub(offset).min(len as u64) as usize];
        self.file.read_exact_at(&mut bytes, offset).map(|()| bytes)
    }

    /// Opens it for writing, unless it has been changed or replaced since it was opened.
    pub fn reopen(&self) -> Result<File> {
        let file = File::options().write(true).open(&self.path).cannot("write", &self.path)?;
        let version = |metadata: &Metadata| (identity(metadata), metadata.len(), metadata.modified().ok());
        if version(&file.metadata().cannot("write", &self.path)?) != version(&self.metadata) {
            return Err(Error::Io(format!("{} changed while it was read: stop its writer", self.path.display())));
        }
        Ok(file)
    }
}

/// The next `N` bytes, such as those of a number.
pub fn take<const N: usize>(mut input: impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}
