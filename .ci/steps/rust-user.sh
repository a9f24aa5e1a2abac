#!/bin/bash
# A Rust program outside the checkout, built from the packaged crate and from a git URL.
source .ci/common.sh

# Building the user from the unpacked crate is the verification.
cargo package --package hierec --no-verify --allow-dirty --target-dir "$scratch"
tar -C "$scratch" -xf "$scratch"/package/hierec-*.crate
cp -r tests/install/rust "$scratch/user"
CARGO_TARGET_DIR=$PWD/target/user
checkout=$PWD
cd "$scratch/user"

# run_user SOURCE: with hierec from there and the versions of the checkout's lock file, in cargo's default dev build.
run_user() {
    echo "---- hierec = { $1 }"
    sed "s|@SOURCE@|$1|" Cargo.toml.in >Cargo.toml
    cp "$checkout/Cargo.lock" .
    cargo build --quiet
    for_each_kernel "$CARGO_TARGET_DIR/debug/hierec-user"
    if grep -q 'SONAME.*libhierec' <<<"$(readelf -d "$CARGO_TARGET_DIR/debug/deps/libhierec_user.so")"; then
        fail "a user's shared library inherits hierec's soname"
    fi
}
run_user "path = \"$(echo "$scratch"/hierec-*)\""
run_user "default-features = false, git = \"file://$checkout\", rev = \"$(git -C "$checkout" rev-parse HEAD)\""
if grep -q cbindgen <<<"$(cargo tree)"; then fail "the user builds cbindgen"; fi
if grep -q ' hierec_' <<<"$(nm -D --defined-only "$CARGO_TARGET_DIR/debug/deps/libhierec_user.so")"; then
    fail "without the feature capi, a user's shared library exports hierec's symbols"
fi
