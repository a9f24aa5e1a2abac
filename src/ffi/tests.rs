//! The header's constants are literals, so that cbindgen can print them. These tests tie them to the Rust values.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::pointers::{create, guard};
use super::pool::workers::Workers;
use super::{code::*, correct::*, matrix::*, status::*, stripe::*};
use crate::{Error, Matrix, Outcome, State, Threads};

#[test]
fn constants_match_their_rust_values() {
    assert_eq!(
        format!("{HIEREC_VERSION_MAJOR}.{HIEREC_VERSION_MINOR}.{HIEREC_VERSION_PATCH}"),
        env!("CARGO_PKG_VERSION")
    );
    assert_eq!(
        [HIEREC_MAX_GROUPS, HIEREC_MAX_SHARDS, HIEREC_MAX_DESCRIPTOR_LEN, HIEREC_MAX_MATRIX_SIDE]
            .map(|limit| limit as usize),
        [crate::MAX_GROUPS, crate::MAX_SHARDS, crate::MAX_DESCRIPTOR_LEN, Matrix::MAX_SIDE]
    );
    assert_eq!(
        [HIEREC_SHARD_PRESENT, HIEREC_SHARD_REBUILD, HIEREC_SHARD_ABSENT, HIEREC_SHARD_TRUSTED],
        [State::Present, State::Rebuild, State::Absent, State::Trusted].map(|state| state as u8)
    );
    assert_eq!(
        [HIEREC_OUTCOME_CLEAN, HIEREC_OUTCOME_LOCAL, HIEREC_OUTCOME_GLOBAL, HIEREC_OUTCOME_FAILED],
        [Outcome::Clean, Outcome::Local, Outcome::Global, Outcome::Failed].map(|outcome| outcome as u8)
    );
}

#[test]
fn a_panic_becomes_a_status() {
    assert_eq!(guard(|| std::panic::resume_unwind(Box::new(()))), Error::Internal as i32);
}

/// It runs in a process of its own, as it silences all panics there.
#[test]
fn a_panic_prints_nothing() {
    const IN_CHILD: &str = "HIEREC_TEST_PANIC";
    if std::env::var_os(IN_CHILD).is_some() {
        // SAFETY: the pointer is writable.
        let status = unsafe { create(&mut std::ptr::null_mut::<u8>(), || panic!("on the caller's thread")) };
        let on_a_worker = guard(|| Workers::start(2).map(|workers| workers.run(1, &|_| panic!("on a worker"))));
        return assert_eq!([status, on_a_worker], [Error::Internal as i32; 2]);
    }
    if std::env::vars_os().any(|(name, _)| name.to_string_lossy().ends_with("_GNU_RUNNER")) {
        return eprintln!("SKIPPED a panic in another process: an emulated test cannot start itself");
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--nocapture", "a_panic_prints_nothing"]).env(IN_CHILD, "1").output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn workers_run_each_task_once_for_many_callers_and_nested_jobs() {
    fn descend(workers: &Workers, depth: usize, first: usize, leaves: &[AtomicUsize]) {
        match depth.checked_sub(1) {
            None => _ = leaves[first].fetch_add(1, Ordering::Relaxed),
            Some(depth) => workers.run(3, &|index| descend(workers, depth, 3 * first + index, leaves)),
        }
    }
    for threads in [1, 2, 7] {
        let (workers, leaves) = (Workers::start(threads).unwrap(), [const { AtomicUsize::new(0) }; 81]);
        workers.run(0, &|_| unreachable!());
        let caller = || (0..20).for_each(|_| descend(&workers, 4, 0, &leaves));
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(caller))));
        assert_eq!(leaves.map(AtomicUsize::into_inner), [80; 81]);
    }
}

#[test]
fn all_workers_run_side_by_side() {
    let (workers, barrier, passed) = (Workers::start(4).unwrap(), std::sync::Barrier::new(4), AtomicUsize::new(0));
    workers.run(2, &|_| workers.run(2, &|_| _ = (barrier.wait(), passed.fetch_add(1, Ordering::Relaxed))));
    assert_eq!(passed.into_inner(), 4);
}
