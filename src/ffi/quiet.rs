//! Keeps a panic from printing.

use std::sync::atomic::{AtomicBool, Ordering};

/// Cargo sets this for the package that it was asked to build. The C libraries are built so, and each has a Rust runtime
/// of its own. As a dependency, hierec shares the runtime of a Rust program, and must leave its panic hook alone.
const OWNS_RUNTIME: bool = option_env!("CARGO_PRIMARY_PACKAGE").is_some();

/// Every constructor calls this, and nothing can panic without an object.
pub(super) fn silence_panics() {
    // Not a `Once`, on which a forked child could wait for ever.
    static IS_SILENT: AtomicBool = AtomicBool::new(false);
    if OWNS_RUNTIME && !IS_SILENT.load(Ordering::Acquire) {
        std::panic::set_hook(Box::new(|_| ()));
        IS_SILENT.store(true, Ordering::Release);
    }
}
