//! The names of shard files: `NAME.07.hec`, or `NAME.07-1.hec` and so on where that is taken.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::new_file::free_name;

fn numbered(directory: &Path, stem: &OsStr, shard: usize, shards: usize, copy: u32) -> PathBuf {
    let width = (shards - 1).to_string().len().max(2);
    let mut name = stem.to_owned();
    name.push(if copy == 0 { format!(".{shard:0width$}.hec") } else { format!(".{shard:0width$}-{copy}.hec") });
    directory.join(name)
}

pub fn usual(directory: &Path, stem: &OsStr, shard: usize, shards: usize) -> PathBuf {
    numbered(directory, stem, shard, shards, 0)
}

/// The usual name, or the first other that is not taken.
pub fn free(directory: &Path, stem: &OsStr, shard: usize, shards: usize) -> PathBuf {
    free_name(|copy| numbered(directory, stem, shard, shards, copy))
}

/// The encoded file's name and the shard's index, if the path has a shard's name.
pub fn parse(path: &Path) -> Option<(&OsStr, usize)> {
    let name = path.file_name()?.as_bytes().strip_suffix(b".hec")?;
    let dot = name.iter().rposition(|&byte| byte == b'.')?;
    let numbers = str::from_utf8(&name[dot + 1..]).ok()?;
    let (index, copy) = numbers.split_once('-').unwrap_or((numbers, "0"));
    let is_number = |text: &str, least| text.len() >= least && text.bytes().all(|byte| byte.is_ascii_digit());
    (is_number(index, 2) && is_number(copy, 1)).then_some((OsStr::from_bytes(&name[..dot]), index.parse().ok()?))
}

/// The paths in a directory that end in `.hec`, sorted.
pub fn list(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(directory).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.cannot("read", directory)?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "hec"));
    paths.sort();
    Ok(paths)
}
