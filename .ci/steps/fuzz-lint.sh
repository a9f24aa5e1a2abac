#!/bin/bash
# The fuzz targets' lints. Their short seeded forms are part of the tests.
source .ci/common.sh

own_target fuzz
cargo fmt --check --manifest-path fuzz/Cargo.toml
# Nothing is linked, so an empty archive saves compiling libFuzzer.
ar rc "$CARGO_TARGET_DIR/libnothing.a"
CUSTOM_LIBFUZZER_PATH=$CARGO_TARGET_DIR/libnothing.a \
    cargo clippy --release --all-targets --manifest-path fuzz/Cargo.toml -- -D warnings
