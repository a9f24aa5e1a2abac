//! In tests, the scalar kernel holds all loops to the contract of streaming stores: from such a store until the fence,
//! nothing may touch its bytes.

use std::cell::RefCell;
use std::collections::BTreeSet;

const WORD: usize = size_of::<u64>();

thread_local! {
    /// The addresses of the words that were streamed since the last fence, and of those before it.
    static OPEN: RefCell<BTreeSet<usize>> = RefCell::default();
    static FENCED: RefCell<Vec<usize>> = RefCell::default();
}

pub fn touch(word: *const u8) {
    let near = word.addr().saturating_sub(WORD - 1)..word.addr() + WORD;
    assert!(OPEN.with_borrow(|open| open.range(near).next().is_none()), "a streamed byte is touched before the fence");
}

pub fn store_streaming(word: *const u8) {
    OPEN.with_borrow_mut(|open| open.insert(word.addr()));
}

pub fn fence() {
    FENCED.with_borrow_mut(|fenced| fenced.extend(OPEN.take()));
}

/// The words that were streamed since the last call. All must have been fenced.
pub fn take_streamed() -> Vec<usize> {
    assert!(OPEN.with_borrow(BTreeSet::is_empty), "a streaming store has no fence");
    FENCED.take()
}
