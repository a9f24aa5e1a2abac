//! `hierec encode`.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use hierec::{Code, Plan, State};
use indicatif::{HumanBytes, ProgressBar};
use itertools::Itertools;

use super::format::{BODY, PAYLOAD, Set, write_checksum};
use super::names;
use crate::chunk::{Chunk, SECTOR};
use crate::error::{Context, Result, refuse};
use crate::files::{fill, is_taken, open_input};
use crate::layout::{Layout, data_shards};
use crate::new_file::{NewFile, sync_directory};
use crate::pipeline;
use crate::report::{Report, ShardReport, Status};
use crate::terminal::progress;

pub fn encode(path: &Path, layout: &Layout, directories: &[PathBuf], force: bool) -> Result<Report> {
    let code = layout.code()?;
    let shards = code.shard_count();
    if directories.len() > shards {
        refuse!("{layout} has {shards} shards, which are too few for {} directories", directories.len());
    }
    let input = open_input(path)?;
    let metadata = input.metadata().cannot("read", path)?;
    let Some(stem) = (if path.as_os_str() == "-" {
        Some(OsStr::new("stdin"))
    } else {
        path.file_name().filter(|_| !metadata.is_dir())
    }) else {
        refuse!("{} is a directory: encode an archive of it", path.display());
    };

    let mut earlier = Vec::new();
    for directory in directories {
        fs::create_dir_all(directory).cannot("create", directory)?;
        earlier.extend(names::list(directory)?.into_iter().filter(|p| names::parse(p).is_some_and(|(s, _)| s == stem)));
    }
    if let Some(taken) = earlier.first().filter(|_| !force) {
        refuse!("{} exists: add --force to replace the shards of that name", taken.display());
    }
    let directory = |shard: usize| &directories[shard % directories.len()];
    let create = |shard| NewFile::create(&names::free(directory(shard), stem, shard, shards), &metadata);
    let outputs = (0..shards).map(create).collect::<Result<Vec<_>>>()?;

    let bar = progress("Encoding", metadata.is_file().then_some(metadata.len()));
    let set = write_stripes(&input, path, code, &outputs, &bar)?;
    for (shard, output) in outputs.iter().enumerate() {
        let write = |offset| output.file.write_all_at(&set.label(shard), offset);
        write(0)
            .and_then(|()| write(set.body_end()))
            .and_then(|()| output.file.sync_all())
            .cannot("write", &output.path)?;
    }
    let paths = (0..shards).map(|shard| names::usual(directory(shard), stem, shard, shards)).collect_vec();
    publish(outputs, &paths, &earlier)?;

    let mut message = format!("Wrote {shards} shards of {}: ", HumanBytes(set.shard_len()));
    message += &format!("{} to {}", paths[0].display(), paths[shards - 1].display());
    if let Some(vital) = vital_directory(&set.code, directories) {
        message += &format!("\nThis layout does not survive the loss of all shards in {}.", vital.display());
    }
    let shards = paths.into_iter().map(|path| ShardReport { path: Some(path), ..ShardReport::default() }).collect();
    let mut report = Report::new(layout.clone(), set.shard_len(), shards);
    report.file = Some((set.id.length, set.id.digest.into()));
    report.conclude(Status::Ok, message);
    Ok(report)
}

fn write_stripes(input: &File, path: &Path, code: Code, outputs: &[NewFile], bar: &ProgressBar) -> Result<Set> {
    let data_shards = data_shards(&code);
    let stripe_len = data_shards.len() * PAYLOAD;
    let (mut hasher, mut offset, mut has_ended) = (blake3::Hasher::new(), BODY, false);
    let mut read = |chunk: &mut Chunk| {
        // Only the last stripe may be short, even if the file grows meanwhile.
        let wanted = if has_ended { 0 } else { chunk.capacity() / SECTOR * stripe_len };
        chunk.data.resize(wanted, 0);
        let len = fill(input, &mut chunk.data).cannot("read", path)?;
        chunk.data.truncate(len);
        has_ended = len == 0 || len < wanted;
        chunk.range = offset..offset + (len.div_ceil(stripe_len) * SECTOR) as u64;
        offset = chunk.range.end;
        Ok(len > 0)
    };
    let mut hash = |chunk: &mut Chunk| {
        hasher.update(&chunk.data);
        Ok(true)
    };
    let mut compute = |chunk: &mut Chunk| {
        let data = std::mem::take(&mut chunk.data);
        let mut pieces = data.chunks(PAYLOAD);
        for stripe in chunk.stripes() {
            let offset = chunk.range_of(stripe).start;
            let (mut sectors, _) = chunk.stripe(stripe);
            for &shard in &data_shards {
                let piece = pieces.next().unwrap_or_default();
                sectors[shard][..piece.len()].copy_from_slice(piece);
                sectors[shard][piece.len()..].fill(0);
            }
            code.encode(&mut sectors)?;
            sectors.iter_mut().enumerate().for_each(|(shard, sector)| write_checksum(sector, shard, offset));
        }
        chunk.data = data;
        Ok(true)
    };
    let mut write = |chunk: &mut Chunk| {
        for (shard, output) in outputs.iter().enumerate() {
            output.file.write_all_at(chunk.shard(shard), chunk.range.start).cannot("write", &output.path)?;
        }
        bar.inc(chunk.data.len() as u64);
        Ok(true)
    };
    pipeline::run(Chunk::pool(outputs.len()), [&mut read, &mut hash, &mut compute, &mut write])?;
    Ok(Set::new(code, hasher.count(), hasher.finalize()))
}

/// Every new shard gets a free name before any earlier one goes, so that one set or the other is whole at all times.
fn publish(outputs: Vec<NewFile>, paths: &[PathBuf], earlier: &[PathBuf]) -> Result<()> {
    let mut published = Vec::new();
    for output in outputs {
        let undo = |_: &_| published.iter().for_each(|path| drop(fs::remove_file(path)));
        let path = output.publish().inspect_err(undo)?;
        published.push(path);
    }
    // One directory may have been given under two names.
    for path in earlier.iter().filter(|path| is_taken(path)) {
        fs::remove_file(path).cannot("remove", path)?;
    }
    for (from, to) in published.iter().zip(paths).filter(|(from, to)| from != to) {
        fs::rename(from, to).cannot("rename", from)?;
        sync_directory(to)?;
    }
    Ok(())
}

/// One of several directories without which the file cannot be had back.
fn vital_directory<'a>(code: &Code, directories: &'a [PathBuf]) -> Option<&'a PathBuf> {
    let is_vital = |lost: &&PathBuf| {
        let state = |directory| if directory == *lost { State::Rebuild } else { State::Present };
        let states = directories.iter().cycle().take(code.shard_count()).map(state).collect_vec();
        Plan::new(code, &states, None).is_err()
    };
    directories.iter().filter(|_| directories.len() > 1).find(is_vital)
}
