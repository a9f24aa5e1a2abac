//! Another Rust static library, which allocates and unwinds with a runtime of its own.

#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_its_panic() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(vec![1u8; 100]))).is_err()
}
