//! Opening the files of a raw stripe.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use hierec::Code;
use itertools::Itertools;

use crate::error::{Context, Error, Result, refuse};
use crate::files::{ShardFile, directory_of, identity};
use crate::layout::{Layout, data_shards};
use crate::undo::has_undo_name;

/// Each shard's path, and its file unless it is lost.
pub fn shards(paths: &[PathBuf], code: &Code) -> Result<(Vec<PathBuf>, Vec<Option<ShardFile>>)> {
    // After a repair, a pattern such as `dir/*` matches its undo file too.
    let paths = paths.iter().filter(|path| !has_undo_name(path)).cloned().collect_vec();
    if paths.len() != code.shard_count() {
        let (layout, shards, given) = (Layout::of(code), code.shard_count(), paths.len());
        refuse!("{layout} has {shards} shards, not {given}: name each in order, the lost ones too");
    }
    let (mut files, mut seen) = (Vec::new(), BTreeMap::new());
    for path in &paths {
        let file = match ShardFile::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            file => Some(file.cannot("read", path)?),
        };
        // A lost shard is told by its directory and its name there.
        let place = match (&file, fs::metadata(directory_of(path))) {
            (Some(file), _) => (Some(identity(&file.metadata)), None),
            (None, Ok(directory)) => (Some(identity(&directory)), path.file_name()),
            (None, Err(_)) => (None, Some(path.as_os_str())),
        };
        if let Some(other) = seen.insert(place, path) {
            refuse!("{} and {} are the same file: each shard needs its own", other.display(), path.display());
        }
        files.push(file);
    }
    if files.iter().all(Option::is_none) {
        return Err(Error::Io(format!("neither {} nor any other shard exists", paths[0].display())));
    }
    Ok((paths, files))
}

/// The length that the shards should have: the greatest, unless enough of the others agree on one to check it.
pub fn shard_len(lengths: impl Iterator<Item = u64>, code: &Code) -> u64 {
    let data = data_shards(code).len();
    let (mut longer, mut longest) = (0, None);
    for (files, len) in lengths.sorted().rev().dedup_with_count() {
        if files > data && 2 * longer <= code.shard_count() - data {
            return len;
        }
        longer += files;
        longest.get_or_insert(len);
    }
    longest.unwrap_or(0)
}
