#!/bin/bash
# AddressSanitizer on each kernel that this CPU can run, and on the C programs.
source .ci/common.sh

export RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Zsanitizer=address HIEREC_TEST_LIGHT=1
# Instrumented kernels compile slowly, and full optimisation only hides accesses.
export CARGO_PROFILE_DEV_OPT_LEVEL=1
enter_lean_crate asan
echo "SKIPPED the layout chooser's figures: they take long, and use no kernel"
# Naming the target keeps the sanitizer out of the build scripts.
sanitized=(cargo test --quiet --target x86_64-unknown-linux-gnu)
"${sanitized[@]}" --lib --test c_programs -- --skip layout_prints
for_each_kernel "${sanitized[@]}" --test suite
