//! A killed process, a full disk and a bad block, which strace brings about at each system call in turn.

use std::path::Path;
use std::process::{Command, Output};

use hierec::Code;

use crate::sandbox::*;

/// The calls that change files. Those marked ? do not exist on every architecture.
const WRITES: [&str; 8] =
    ["write", "pwrite64", "fsync", "ftruncate", "linkat", "?rename,?renameat,renameat2", "?unlink,unlinkat", "fchmod"];

fn has_strace() -> bool {
    let works =
        Command::new("strace").args(["-o", "/dev/null", "true"]).output().is_ok_and(|output| output.status.success());
    if !works {
        say("SKIPPED a test of killed processes and failing disks: it needs strace");
    }
    works
}

/// Runs `hierec` under strace with `options`. Returns `None` if no fault came about.
fn traced(sandbox: &Sandbox, options: &[&str], line: &str) -> Option<Output> {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut strace = sandbox.command("strace");
    let output =
        strace.arg("-fo").arg(log.path()).args(options).arg(HIEREC).args(line.split_whitespace()).output().unwrap();
    let log = std::fs::read_to_string(log.path()).unwrap();
    (log.contains("INJECTED") || log.contains("killed by SIGKILL")).then_some(output)
}

/// Stops `line` at every call that changes a file, each time in a new copy of `start`, and gives that to `check`.
fn stop_everywhere(start: &Sandbox, line: &str, check: impl Fn(&Sandbox)) {
    if !has_strace() {
        return;
    }
    let (start, mut stops) = (start.snapshot(), 0);
    for (calls, fault) in WRITES.iter().flat_map(|calls| [(calls, "signal=KILL"), (calls, "error=ENOSPC")]) {
        for nth in 1.. {
            let sandbox = Sandbox::holding(&start);
            let options = [format!("--trace={calls}"), format!("--inject={calls}:{fault}:when={nth}")];
            let Some(output) = traced(&sandbox, &[&options[0], &options[1]], line) else { break };
            if fault == "error=ENOSPC" && *calls != "fchmod" {
                assert_eq!(output.status.code(), Some(6), "{options:?} {output:?}");
            }
            println!("{options:?}");
            check(&sandbox);
            stops += 1;
        }
    }
    assert!(stops >= 8, "strace stopped only {stops} runs");
}

#[test]
fn encode_leaves_only_whole_shards() {
    let data = random_bytes(20_000, 1);
    let (whole, start) = (Sandbox::encoded("2+1", &data).snapshot(), Sandbox::new());
    start.write("f", &data);
    stop_everywhere(&start, "encode f --layout 2+1 --out s", |sandbox| {
        assert!(sandbox.snapshot().0.iter().all(|(name, bytes)| whole.0.get(name) == Some(bytes)));
    });
}

#[test]
fn encode_over_an_earlier_set_leaves_one_of_them_whole() {
    let start = Sandbox::encoded("2+1", b"earlier");
    let earlier = Snapshot::of(&start.path("s"));
    start.write("f", b"later");
    let later = Snapshot::of(&Sandbox::encoded("2+1", b"later").path("s"));
    stop_everywhere(&start, "encode f --layout 2+1 --out s --force", |sandbox| {
        let left = Snapshot::of(&sandbox.path("s"));
        let is_whole = |set: &Snapshot| set.0.values().all(|shard| left.0.values().any(|file| file == shard));
        assert!(is_whole(&earlier) || is_whole(&later), "{left:?}");
        sandbox.expect(0, "encode f --layout 2+1 --out s --force");
        assert_eq!(Snapshot::of(&sandbox.path("s")), later);
    });
}

#[test]
fn decode_leaves_all_or_nothing() {
    let start = Sandbox::encoded("2+1", &random_bytes(20_000, 2));
    let before = start.snapshot();
    stop_everywhere(&start, "decode s --out g", |sandbox| {
        let mut left = sandbox.snapshot();
        assert!(left.0.remove(Path::new("g")).is_none_or(|bytes| bytes == start.read("f")));
        assert_eq!(left, before);
    });
    start.write("g", b"earlier");
    stop_everywhere(&start, "decode s --out g --force", |sandbox| {
        assert!(sandbox.read("g") == b"earlier" || sandbox.read("g") == start.read("f"));
    });
}

#[test]
fn a_stopped_repair_can_be_run_again() {
    let start = Sandbox::encoded("3+3", &random_bytes(20_000, 3));
    let whole = start.snapshot();
    start.remove(shard(0));
    start.edit(shard(1), |bytes| bytes.truncate(5000));
    start.spoil(shard(2), sectors(0, 4));
    start.edit(shard(3), |bytes| bytes.push(0));
    stop_everywhere(&start, "repair s", |sandbox| {
        sandbox.expect(0, "repair s");
        assert_eq!(sandbox.snapshot(), whole);
    });
}

#[test]
fn a_stopped_raw_repair_can_be_undone_or_run_again() {
    let faults: [fn(&Sandbox); 2] = [
        |start| [0, 2, 5].into_iter().for_each(|index| start.spoil(raw(index), sectors(0, 2))),
        |start| {
            start.remove(raw(0));
            start.spoil(raw(1), sectors(0, 2));
            start.edit(raw(2), |bytes| bytes.push(1));
            start.spoil(raw(3), sectors(0, 1));
            start.edit(raw(4), |bytes| bytes.truncate(2 * SECTOR + 5));
        },
    ];
    for fault in faults {
        let start = Sandbox::raw(&Code::isal(3, 4).unwrap(), 3 * SECTOR);
        let (whole, line) = (start.snapshot(), format!("repair --code isal --layout 3+4 {}", raw_names(0..7)));
        fault(&start);
        let damaged = start.snapshot();
        let is_put_back = |sandbox: &Sandbox| damaged.0.iter().all(|(name, bytes)| sandbox.read(name) == *bytes);
        stop_everywhere(&start, &line, |sandbox| {
            let copy = Sandbox::holding(&sandbox.snapshot());
            if copy.path("hierec.undo").exists() {
                copy.expect(0, "undo hierec.undo");
            }
            assert!(is_put_back(&copy));
            sandbox.expect(0, &line);
            assert_eq!(sandbox.snapshot().without_undo_files(), whole);
        });
        start.expect(0, &line);
        stop_everywhere(&start, "undo hierec.undo", |sandbox| {
            sandbox.expect(0, "undo hierec.undo");
            assert!(is_put_back(sandbox));
        });
    }
}

#[test]
fn a_shard_that_cannot_be_read_is_rebuilt() {
    if !has_strace() {
        return;
    }
    let sandbox = Sandbox::encoded("2+1", &random_bytes(20_000, 4));
    let options = ["-P", "s/f.01.hec", "--trace=pread64", "--inject=pread64:error=EIO"];
    let decoded = traced(&sandbox, &options, "decode s --out -").unwrap();
    assert!(decoded.status.success() && decoded.stdout == sandbox.read("f"));
    assert_eq!(traced(&sandbox, &options, "verify s").unwrap().status.code(), Some(1));
}

#[test]
fn a_file_system_without_unnamed_files_will_do() {
    if !has_strace() {
        return;
    }
    let sandbox = Sandbox::encoded("2+1", b"bytes");
    let whole = sandbox.snapshot();
    sandbox.remove(shard(1));
    let options = ["-P", "s", "--trace=?open,openat", "--inject=?open,openat:error=EOPNOTSUPP:when=1"];
    assert!(traced(&sandbox, &options, "repair s/f.00.hec s/f.02.hec").unwrap().status.success());
    assert_eq!(sandbox.snapshot(), whole);
}
