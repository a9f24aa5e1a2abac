#!/bin/bash
# Formatting, lints and documentation of the crate, and the shell scripts.
source .ci/common.sh

cargo fmt --check
cargo clippy --all-targets -- -D warnings
cargo check
cargo clippy --no-default-features -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --no-deps
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources
