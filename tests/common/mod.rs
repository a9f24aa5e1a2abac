//! The reference model and input generators, shared by the tests, the fuzz targets and the examples.
//!
//! The model follows the definition of the code and takes no arithmetic from the library.

#![allow(dead_code, reason = "each binary uses its own part")]

pub mod agree;
pub mod brute_force;
pub mod codewords;
pub mod faults;
pub mod field;
pub mod fuzzing;
pub mod layouts;
pub mod model;
pub mod paper;
pub mod rng;
pub mod signature;

use hierec::State;

/// A stripe that owns its bytes.
pub type Shards = Vec<Vec<u8>>;

/// What outputs and lost shards hold before a call.
pub const FILL: u8 = 0xAA;

/// Whether `HIEREC_TEST_LIGHT` asks for the short form that suits emulators and sanitizers.
pub fn light() -> bool {
    std::env::var_os("HIEREC_TEST_LIGHT").is_some_and(|value| !value.is_empty() && value != "0")
}

/// A number of random cases, cut down in the light form.
pub fn cases(full: usize) -> usize {
    if light() { full.div_ceil(25) } else { full }
}

/// `items`, or an even sample of them in the light form.
pub fn thinned<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    items.into_iter().step_by(if light() { 23 } else { 1 })
}

/// Every subset of `items` with `size` members.
pub fn subsets(items: &[usize], size: usize) -> Vec<Vec<usize>> {
    if size == 0 {
        return vec![vec![]];
    }
    let mut all = vec![];
    for (i, &last) in items.iter().enumerate().skip(size - 1) {
        for mut subset in subsets(&items[..i], size - 1) {
            subset.push(last);
            all.push(subset);
        }
    }
    all
}

/// `count` states, all present but those listed.
pub fn states(count: usize, rebuild: &[usize], absent: &[usize]) -> Vec<State> {
    let mut states = vec![State::Present; count];
    rebuild.iter().for_each(|&i| states[i] = State::Rebuild);
    absent.iter().for_each(|&i| states[i] = State::Absent);
    states
}

/// The shards that are in state `wanted`.
pub fn with_state(states: &[State], wanted: State) -> Vec<usize> {
    (0..states.len()).filter(|&i| states[i] == wanted).collect()
}

/// The shards that are not present.
pub fn missing(states: &[State]) -> Vec<usize> {
    (0..states.len()).filter(|&i| matches!(states[i], State::Rebuild | State::Absent)).collect()
}

/// A copy of `shards` in which those of `lost` hold only [`FILL`].
pub fn without(shards: &[Vec<u8>], lost: &[usize]) -> Shards {
    let mut copy = shards.to_vec();
    lost.iter().for_each(|&i| copy[i].fill(FILL));
    copy
}

/// The byte at `offset` of each shard.
pub fn column(shards: &[Vec<u8>], offset: usize) -> Vec<u8> {
    shards.iter().map(|shard| shard[offset]).collect()
}

/// Compares two stripes, and names the first difference instead of printing both.
#[track_caller]
pub fn assert_same(got: &[impl AsRef<[u8]>], want: &[Vec<u8>], context: impl std::fmt::Debug) {
    assert_eq!(got.len(), want.len(), "shard count: {context:?}");
    for (i, (got, want)) in got.iter().zip(want).enumerate() {
        let got = got.as_ref();
        if got != want {
            let at = got.iter().zip(want).position(|(x, y)| x != y);
            panic!("shard {i} of {} bytes differs at {at:?}: {context:?}", want.len());
        }
    }
}
