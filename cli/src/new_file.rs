//! Files that get their name only once they are whole and on disk.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::error::{Context, Result};
use crate::files::{directory_of, is_taken};

/// Dropping it leaves nothing behind. Where the file system has unnamed files, neither does a killed process.
pub struct NewFile {
    pub file: File,
    /// The name that it will get.
    pub path: PathBuf,
    temporary: Option<TempPath>,
}

impl NewFile {
    /// Makes a file that no more users may read than may read `source`, whose data it will hold.
    pub fn create(path: &Path, source: &Metadata) -> Result<Self> {
        let (directory, mode) =
            (directory_of(path), if source.is_file() { source.mode() & 0o666 | 0o600 } else { 0o666 });
        if let Some(file) = unnamed::create(directory, mode) {
            return Ok(Self { file, path: path.into(), temporary: None });
        }
        let named = hidden().permissions(Permissions::from_mode(mode)).tempfile_in(directory);
        let (file, temporary) = named.cannot("create", path)?.into_parts();
        Ok(Self { file, path: path.into(), temporary: Some(temporary) })
    }

    /// Makes a file with the owner and permissions of `sibling`, as far as this user and the file system allow.
    pub fn create_like(path: &Path, sibling: &Metadata) -> Result<Self> {
        let new = Self::create(path, sibling)?;
        let _ = fchown(&new.file, Some(sibling.uid()), Some(sibling.gid()));
        let _ = new.file.set_permissions(Permissions::from_mode(sibling.mode() & 0o666));
        Ok(new)
    }

    /// Gives it its name, and fails if that is taken.
    pub fn publish(self) -> Result<PathBuf> {
        self.file.sync_all().cannot("write", &self.path)?;
        match self.temporary {
            Some(temporary) => temporary.persist_noclobber(&self.path).or_else(|refusal| {
                // Some file systems have neither hard links nor a rename that refuses to replace.
                if is_taken(&self.path) { Err(refusal.error) } else { Ok(refusal.path.persist(&self.path)?) }
            }),
            None => unnamed::link(&self.file, &self.path),
        }
        .cannot("create", &self.path)?;
        sync_directory(&self.path).map(|()| self.path)
    }

    /// Gives it its name, in place of the file that has it.
    pub fn replace(self) -> Result<PathBuf> {
        self.file.sync_all().cannot("write", &self.path)?;
        let link = || hidden().make_in(directory_of(&self.path), |name| unnamed::link(&self.file, name));
        let temporary = self.temporary.map_or_else(|| link().map(|named| named.into_temp_path()), Ok);
        temporary.and_then(|temporary| Ok(temporary.persist(&self.path)?)).cannot("replace", &self.path)?;
        sync_directory(&self.path).map(|()| self.path)
    }
}

fn hidden() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".hierec-");
    builder
}

/// Makes a name last through a power failure, where the directory can be opened and synced at all.
pub fn sync_directory(path: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(directory_of(path)).and_then(|directory| directory.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        result => result.cannot("write", directory_of(path)),
    }
}

/// The first of `name(0)`, `name(1)` and so on that is not taken.
pub fn free_name(name: impl Fn(u32) -> PathBuf) -> PathBuf {
    (0..).map(name).find(|path| !is_taken(path)).expect("a directory has fewer files")
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(directory: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(open(directory, flags, Mode::from_raw_mode(mode)).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
