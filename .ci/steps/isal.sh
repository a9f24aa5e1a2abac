#!/bin/bash
# The peer benchmarks' lints, and the tests beside the real ISA-L and the other libraries.
source .ci/common.sh

CARGO_TARGET_DIR=$PWD/target/peers
# These tests time nothing that counts, so they are built the quick way.
export CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_OPT_LEVEL=1
export PYTHONPATH=$CARGO_TARGET_DIR/python
[[ -d $PYTHONPATH/zfec ]] || python3 -m pip install --quiet --root-user-action ignore --target "$PYTHONPATH" zfec==1.6.0.0
make test-isal
cargo fmt --check --manifest-path benches/peers/Cargo.toml
# The release profile reuses the ISA-L that was just built.
cargo clippy --release --all-targets --manifest-path benches/peers/Cargo.toml -- -D warnings
