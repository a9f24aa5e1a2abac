#!/bin/bash
# The oldest Rust that is supported, on several targets; and the vectors on a 32-bit and a big-endian CPU.
source .ci/common.sh

enter_lean_crate portable
for target in x86_64-unknown-linux-gnu "${COMPILE_ONLY[@]}"; do
    echo "---- Rust $LEAST_RUST, $target"
    PATH=$HIEREC_LEAST/bin:$PATH RUSTFLAGS=-Dwarnings cargo check --quiet --target "$target"
done

# vectors_on TARGET GNU_TARGET [ARGUMENT...]: unoptimized, as compiling takes far longer than running.
vectors_on() {
    echo "---- the vectors on $1"
    HIEREC_EXPECT_KERNEL=scalar HIEREC_TEST_LIGHT=1 cargo test --quiet --target "$1" --config profile.dev.opt-level=0 \
        --config "target.$1.linker='$2-gcc'" --config "target.$1.runner='qemu-${2%%-*} -L /usr/$2'" "${@:3}" \
        --test suite -- vectors:: signatures::the_format compatible::each_name
}
RUSTC=$HIEREC_CROSS/rustc vectors_on armv7-unknown-linux-gnueabihf arm-linux-gnueabihf
# No package has a recent standard library for a big-endian CPU, so it is built here.
PATH=$HIEREC_LEAST/bin:$PATH RUSTC_BOOTSTRAP=1 vectors_on s390x-unknown-linux-gnu s390x-linux-gnu -Zbuild-std
