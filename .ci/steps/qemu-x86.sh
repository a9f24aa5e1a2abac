#!/bin/bash
# On older CPUs, the same binary must choose the right kernel and use no later instruction.
source .ci/common.sh

export HIEREC_TEST_LIGHT=1
for pair in qemu64:scalar Nehalem:ssse3 Haswell:avx2; do
    echo "---- ${pair%:*}, expecting ${pair#*:}"
    CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="qemu-x86_64 -cpu ${pair%:*},check=off" HIEREC_EXPECT_KERNEL=${pair#*:} \
        cargo test --quiet --lib --test suite
done
