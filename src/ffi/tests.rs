//! The header's constants are literals, so that cbindgen can print them. These tests tie them to the Rust values.

use super::pointers::guard;
use super::{code::*, correct::*, matrix::*, status::*, stripe::*};
use crate::{Error, Matrix, Outcome, State};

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
