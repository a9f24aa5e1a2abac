//! Builds the C and C++ programs of `c_examples`, `tests/c` and `tests/abi` against this build's library, and runs them.

#![cfg(target_os = "linux")]

mod c {
    mod examples;
    mod guest;
    mod interface;
    mod toolchain;
}
