//! zfec, through `run_zfec.py`. `PYTHON` names an interpreter that has it.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::{LEN, Library, Shards};

/// Gives zfec the first k shards that are not `lost`, and takes the whole stripe that it makes of them.
fn complete(k: usize, shards: &mut Shards, lost: &[usize]) {
    let given: Vec<_> = (0..shards.len()).filter(|shard| !lost.contains(shard)).take(k).collect();
    let mut child = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/foreign/run_zfec.py"))
        .args([shards.len()].iter().chain(&given).map(usize::to_string))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("Python is needed");
    let input: Vec<_> = given.iter().flat_map(|&shard| shards[shard].clone()).collect();
    let written = child.stdin.take().unwrap().write_all(&input);
    let output = child.wait_with_output().unwrap();
    assert!(written.is_ok() && output.status.success(), "zfec failed; if it is missing, run: pip install zfec");
    *shards = output.stdout.chunks(LEN).map(Vec::from).collect();
}

pub struct Zfec;

impl Library for Zfec {
    fn encode(&self, k: usize, shards: &mut Shards) {
        complete(k, shards, &[]);
    }

    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]) {
        complete(k, shards, lost);
    }
}
