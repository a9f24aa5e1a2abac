#!/bin/bash
# The NEON kernel under qemu, on a CPU with no later extension.
source .ci/common.sh

export RUSTC=$HIEREC_CROSS/rustc RUSTDOC=$HIEREC_CROSS/rustdoc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export HIEREC_TEST_LIGHT=1 HIEREC_EXPECT_KERNEL=neon
enter_lean_crate aarch64
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu -cpu cortex-a72"
echo "SKIPPED the layout chooser's figures: they take minutes under qemu, and use no kernel"
cargo test --quiet --target aarch64-unknown-linux-gnu --lib --test suite --test c_programs -- --skip layout_prints
