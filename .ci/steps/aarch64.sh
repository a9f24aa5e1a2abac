#!/bin/bash
# The NEON kernel under qemu: without SHA3 (Cortex-A72) and with it, which brings EOR3.
source .ci/common.sh

export RUSTC=$HIEREC_AARCH64/rustc RUSTDOC=$HIEREC_AARCH64/rustdoc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export HIEREC_TEST_LIGHT=1 HIEREC_EXPECT_KERNEL=neon
enter_lean_crate aarch64

# test_on CPU ARGUMENT...
test_on() {
    echo "---- $1"
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu -cpu $1" \
        cargo test --quiet --target aarch64-unknown-linux-gnu "${@:2}"
}
test_on cortex-a72 --lib --test suite --test c_programs
test_on max,sve=off,pauth-impdef=on --lib --test suite
