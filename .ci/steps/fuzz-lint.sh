#!/bin/bash
# The fuzz targets must stay buildable. Their short seeded forms are part of the tests.
source .ci/common.sh

cargo fmt --check --manifest-path fuzz/Cargo.toml
cargo clippy --all-targets --manifest-path fuzz/Cargo.toml -- -D warnings
