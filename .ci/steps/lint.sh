#!/bin/bash
# Formatting, lints and documentation of the crate, and the shell scripts.
source .ci/common.sh

least=$(sed -n 's/.*with Rust \([0-9.]*\) or later.*/\1/p' docs/install.md)
[[ -n $least ]] || fail "docs/install.md names no version of Rust"
[[ $(rustc --version) == "rustc $least."* ]] || echo "SKIPPED Rust $least, which docs/install.md names: this is $(rustc --version)"

cargo fmt --check
cargo clippy --all-targets -- -D warnings
cargo check
cargo clippy --no-default-features -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --no-deps
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources
