//! A directory to run the command in, and ways to damage what it holds.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use fastrand::Rng;
use hierec::Code;
use serde_json::Value;
use tempfile::TempDir;

pub const HIEREC: &str = env!("CARGO_BIN_EXE_hierec");
pub const SECTOR: usize = 4096;
pub const PAYLOAD: usize = 4092;

/// Every file below a directory, by its relative path.
#[derive(Clone, PartialEq)]
pub struct Snapshot(pub BTreeMap<PathBuf, Vec<u8>>);

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(path, bytes)| (path, (bytes.len(), crc32fast::hash(bytes))))).finish()
    }
}

impl Snapshot {
    pub fn of(root: &Path) -> Self {
        let (mut files, mut directories) = (BTreeMap::new(), vec![root.to_owned()]);
        while let Some(directory) = directories.pop() {
            for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    directories.push(path);
                } else {
                    files.insert(path.strip_prefix(root).unwrap().to_owned(), fs::read(&path).unwrap());
                }
            }
        }
        Self(files)
    }

    pub fn without_undo_files(mut self) -> Self {
        self.0.retain(|path, _| path.extension().is_none_or(|extension| extension != "undo"));
        self
    }
}

pub fn random_bytes(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// The bytes of a file's sectors `first` to `first + count`.
pub fn sectors(first: usize, count: usize) -> Range<usize> {
    first * SECTOR..(first + count) * SECTOR
}

/// The name of a shard that [`Sandbox::encoded`] made.
pub fn shard(index: usize) -> String {
    format!("s/f.{index:02}.hec")
}

/// The name of a shard that [`Sandbox::raw`] made.
pub fn raw(index: usize) -> String {
    format!("v.ec{index:02}")
}

pub fn raw_names(indices: impl IntoIterator<Item = usize>) -> String {
    indices.into_iter().map(raw).collect::<Vec<_>>().join(" ")
}

/// Writes past the test harness, which would swallow the message of a passing test.
pub fn say(line: &str) {
    std::io::stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}

pub struct Sandbox(TempDir);

impl Sandbox {
    /// In memory where that can be had, as the command syncs every file that it writes.
    pub fn new() -> Self {
        Self(TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap())
    }

    /// With the file `f`, and its shards in `s`.
    pub fn encoded(layout: &str, data: &[u8]) -> Self {
        let sandbox = Self::new();
        sandbox.write("f", data);
        sandbox.expect(0, &format!("encode f --layout {layout} --out s"));
        sandbox
    }

    /// With a raw stripe of random data.
    pub fn raw(code: &Code, shard_len: usize) -> Self {
        Self::raw_from(
            code,
            (0..code.shard_count()).map(|shard| random_bytes(shard_len, 1000 + shard as u64)).collect(),
        )
    }

    pub fn raw_from(code: &Code, mut shards: Vec<Vec<u8>>) -> Self {
        code.encode(&mut shards).unwrap();
        let sandbox = Self::new();
        shards.iter().enumerate().for_each(|(index, bytes)| sandbox.write(raw(index), bytes));
        sandbox
    }

    pub fn holding(snapshot: &Snapshot) -> Self {
        let sandbox = Self::new();
        snapshot.0.iter().for_each(|(path, bytes)| sandbox.write(path, bytes));
        sandbox
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(self.0.path())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn remove(&self, name: impl AsRef<Path>) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn rename(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn edit(&self, name: impl AsRef<Path>, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        change(&mut bytes);
        self.write(name, &bytes);
    }

    /// Overwrites a range with random bytes, which differ from file to file.
    pub fn spoil(&self, name: impl AsRef<str>, range: Range<usize>) {
        let seed = u64::from(crc32fast::hash(name.as_ref().as_bytes())) << 32 | range.start as u64;
        self.edit(name.as_ref(), |bytes| bytes[range.clone()].copy_from_slice(&random_bytes(range.len(), seed)));
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// Runs `hierec` with the words of `line`.
    pub fn run(&self, line: &str) -> Output {
        self.command(HIEREC).args(line.split_whitespace()).output().unwrap()
    }

    /// As [`run`](Self::run), with `input` in a pipe.
    pub fn feed(&self, line: &str, input: &[u8]) -> Output {
        let mut command = self.command(HIEREC);
        let mut child =
            command.args(line.split_whitespace()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap()
    }

    /// Checks the exit status, and returns all that was printed.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> String {
        let output = self.run(line);
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "hierec {line}\n{printed}");
        printed
    }

    /// Checks the exit status and a part of the message, and that no file changed.
    #[track_caller]
    pub fn refuses(&self, status: i32, line: &str, message: &str) {
        let before = self.snapshot();
        let printed = self.expect(status, line);
        assert!(printed.contains(message), "hierec {line}\n{printed}");
        assert_eq!(self.snapshot(), before, "hierec {line}");
    }

    #[track_caller]
    pub fn json(&self, status: i32, line: &str) -> Value {
        let output = self.run(&format!("{line} --json"));
        assert_eq!(output.status.code(), Some(status), "hierec {line}\n{output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Checks that the shards in `s` are damaged, give `f`, and are repaired to exactly `whole`.
    #[track_caller]
    pub fn recovers(&self, whole: &Snapshot) {
        self.refuses(1, "verify s", "can restore");
        let decoded = self.run("decode s --out -");
        assert!(decoded.status.success() && decoded.stdout == self.read("f"));
        self.expect(0, "repair s");
        assert_eq!(&self.snapshot(), whole);
    }
}
