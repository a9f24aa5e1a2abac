//! What the user sees: results, complaints and progress.

use std::fmt::Display;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::error::{Context, Error, Result};

/// How and where a command prints its result.
#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
    /// Set when standard output carries the decoded file.
    pub to_stderr: bool,
}

impl Output {
    pub fn print(self, text: impl Display, json: Value) -> Result<()> {
        self.write(if self.json { format!("{json}\n") } else { text.to_string() }.as_bytes())
    }

    pub fn write(self, bytes: &[u8]) -> Result<()> {
        let written = if self.to_stderr { io::stderr().write_all(bytes) } else { io::stdout().write_all(bytes) };
        written.cannot("write", Path::new("the result"))
    }
}

pub fn complain(error: &Error) {
    let _ = writeln!(io::stderr(), "hierec: {error}");
}

/// A path as a string, or as an array of its bytes if it is not UTF-8.
pub fn json_path(path: &Path) -> Value {
    path.to_str().map_or_else(|| json!(path.as_os_str().as_bytes()), Value::from)
}

/// Such as "1 shard" and "2 shards".
pub fn count(number: impl TryInto<u64> + Display + Copy, noun: &str) -> String {
    format!("{number} {noun}{}", if matches!(number.try_into(), Ok(1)) { "" } else { "s" })
}

/// A bar on standard error, if that is a terminal. It clears itself when dropped.
pub fn progress(action: &'static str, bytes: Option<u64>) -> ProgressBar {
    let (bar, template) = match bytes {
        Some(bytes) => (ProgressBar::new(bytes), "{msg} {wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left"),
        None => (ProgressBar::no_length(), "{msg} {bytes}, {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.with_style(style).with_message(action).with_finish(ProgressFinish::AndClear)
}
