//! `hierec decode`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use indicatif::HumanBytes;

use super::gather::Gathered;
use super::scan::scan;
use crate::error::{Context, Result, refuse};
use crate::files::{identity, is_standard_output, is_taken};
use crate::new_file::NewFile;
use crate::report::{Report, Status};

enum Destination {
    /// Standard output, a pipe or a device, which takes the bytes as they come.
    Stream(File),
    New(NewFile),
    Replacement(NewFile),
}

impl Destination {
    fn open(path: &Path, gathered: &Gathered, force: bool) -> Result<Self> {
        let shard = &gathered.files.iter().flatten().next().expect("a set has a shard").metadata;
        if is_standard_output(path) {
            return io::stdout().as_fd().try_clone_to_owned().map(|fd| Self::Stream(fd.into())).cannot("write", path);
        }
        if !is_taken(path) {
            return NewFile::create(path, shard).map(Self::New);
        }
        let existing = fs::metadata(path).cannot("write", path)?;
        let kind = existing.file_type();
        if kind.is_dir() {
            refuse!("{} is a directory: name the file to write", path.display());
        }
        if gathered.files.iter().flatten().any(|file| identity(&file.metadata) == identity(&existing)) {
            refuse!("{} is one of the shards: name another file to write", path.display());
        }
        if !(force || kind.is_fifo() || kind.is_char_device()) {
            refuse!("{} exists: add --force to replace it", path.display());
        }
        if kind.is_file() {
            NewFile::create_like(&path.canonicalize().cannot("find", path)?, &existing).map(Self::Replacement)
        } else {
            File::options().write(true).open(path).map(Self::Stream).cannot("write", path)
        }
    }

    fn file(&self) -> &File {
        match self {
            Self::Stream(file) | Self::New(NewFile { file, .. }) | Self::Replacement(NewFile { file, .. }) => file,
        }
    }
}

pub fn decode(paths: &[PathBuf], out: &Path, force: bool) -> Result<Report> {
    let gathered = Gathered::from_paths(paths)?;
    let destination = Destination::open(out, &gathered, force)?;
    let name = if out.as_os_str() == "-" { Path::new("standard output") } else { out };
    let mut report = scan(&gathered, |chunk| destination.file().write_all(&chunk.data).cannot("write", name))?;
    if report.status == Status::BeyondRepair {
        if let Destination::Stream(_) = destination {
            report.message += &format!(" Do not use what went to {}.", name.display());
        }
        return Ok(report);
    }
    match destination {
        Destination::Stream(_) => {}
        Destination::New(new) => drop(new.publish()?),
        Destination::Replacement(new) => drop(new.replace()?),
    }
    let advice = if report.bad_shards() > 0 { " `hierec repair` can restore the shards." } else { "" };
    let length = HumanBytes(gathered.set.id.length);
    report.conclude(Status::Ok, format!("Wrote {length} to {}, and its digest matches.{advice}", name.display()));
    Ok(report)
}
