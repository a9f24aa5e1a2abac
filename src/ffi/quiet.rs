//! Keeps a panic from printing.

use std::sync::atomic::{AtomicBool, Ordering};

/// The C libraries each have a Rust runtime of their own, and `packaging/build.sh` says so. Any other build may share the
/// runtime of a Rust program, and must leave its panic hook alone.
const OWNS_RUNTIME: bool = cfg!(any(hierec_owns_runtime, test));

/// Every constructor calls this. The calls that need no object cannot panic.
pub(super) fn silence_panics() {
    // Not a `Once`, on which a forked child could wait for ever.
    static IS_SILENT: AtomicBool = AtomicBool::new(false);
    if OWNS_RUNTIME && !IS_SILENT.load(Ordering::Acquire) {
        std::panic::set_hook(Box::new(|_| ()));
        IS_SILENT.store(true, Ordering::Release);
    }
}
