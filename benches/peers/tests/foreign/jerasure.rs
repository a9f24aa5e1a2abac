//! Jerasure's `reed_sol_van` with w = 8. Only this test links the library, so the benchmarks do not need it.

use std::ffi::c_int;
use std::sync::Mutex;

use crate::{LEN, Library, Shards};

#[link(name = "Jerasure")]
unsafe extern "C" {
    fn reed_sol_vandermonde_coding_matrix(k: c_int, m: c_int, w: c_int) -> *mut c_int;
    fn jerasure_matrix_encode(
        k: c_int,
        m: c_int,
        w: c_int,
        matrix: *const c_int,
        data: *const *mut u8,
        coding: *const *mut u8,
        len: c_int,
    );
    fn jerasure_matrix_decode(
        k: c_int,
        m: c_int,
        w: c_int,
        matrix: *const c_int,
        first_row_is_ones: c_int,
        erasures: *const c_int,
        data: *const *mut u8,
        coding: *const *mut u8,
        len: c_int,
    ) -> c_int;
}

/// Jerasure keeps its fields and counters in globals.
static TURN: Mutex<()> = Mutex::new(());

/// The parity rows, end to end.
pub fn matrix(k: usize, r: usize) -> Vec<u8> {
    let _turn = TURN.lock();
    // SAFETY: the result is null, or k·r integers from `malloc`.
    unsafe {
        let raw = reed_sol_vandermonde_coding_matrix(k as c_int, r as c_int, 8);
        assert!(!raw.is_null(), "Jerasure refuses {k}+{r}");
        let rows = std::slice::from_raw_parts(raw, k * r).iter().map(|&entry| entry as u8).collect();
        libc::free(raw.cast());
        rows
    }
}

/// Gives `call` k, r, the matrix, and the addresses of the data and of the parity.
fn with_stripe(k: usize, shards: &mut Shards, call: impl FnOnce(c_int, c_int, &[c_int], &[*mut u8], &[*mut u8])) {
    assert!(shards.iter().all(|shard| shard.len() == LEN));
    let r = shards.len() - k;
    let rows: Vec<_> = matrix(k, r).into_iter().map(c_int::from).collect();
    let addresses: Vec<_> = shards.iter_mut().map(|shard| shard.as_mut_ptr()).collect();
    let _turn = TURN.lock();
    call(k as c_int, r as c_int, &rows, &addresses[..k], &addresses[k..]);
}

pub struct Jerasure;

impl Library for Jerasure {
    fn encode(&self, k: usize, shards: &mut Shards) {
        // SAFETY: the matrix and the lists have these sizes, and each shard has `LEN` bytes.
        with_stripe(k, shards, |k, r, rows, data, parity| unsafe {
            jerasure_matrix_encode(k, r, 8, rows.as_ptr(), data.as_ptr(), parity.as_ptr(), LEN as c_int);
        });
    }

    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]) {
        let erasures: Vec<_> = lost.iter().map(|&shard| shard as c_int).chain([-1]).collect();
        // SAFETY: as in `encode`, and the erasures end with -1.
        with_stripe(k, shards, |k, r, rows, data, parity| unsafe {
            let (data, parity) = (data.as_ptr(), parity.as_ptr());
            let status =
                jerasure_matrix_decode(k, r, 8, rows.as_ptr(), 0, erasures.as_ptr(), data, parity, LEN as c_int);
            assert_eq!(status, 0);
        });
    }
}
