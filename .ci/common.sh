# shellcheck shell=bash
# Sourced by every step, which runs in the top folder.
set -euo pipefail

export CARGO_TARGET_DIR=$PWD/target
unset CI CARGO_INCREMENTAL RUST_BACKTRACE
unset HIEREC_KERNEL HIEREC_PROFILE HIEREC_PROBE HIEREC_EXPECT_KERNEL HIEREC_BLESS HIEREC_TEST_LIGHT

# A folder outside the checkout that lasts as long as the step.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "error: $*" >&2
    exit 1
}

# as_typed COMMAND...: run one of the README's commands as a user does, with no variable of ours.
as_typed() {
    grep -q "^$*  *#" README.md || fail "the README does not give the command '$*'"
    env -u CARGO_TARGET_DIR "$@"
}

cpu_has() {
    local flag
    for flag; do grep -qw "$flag" /proc/cpuinfo || return 1; done
}

# for_each_kernel COMMAND...: run it on every x86-64 kernel that this CPU has, and name those that it lacks.
for_each_kernel() {
    local entry kernel flags
    for entry in scalar "ssse3 ssse3" "avx2 avx2" "avx512 avx512f avx512bw" "avx2-gfni avx2 gfni" \
        "avx512-gfni avx512f avx512bw gfni"; do
        read -ra flags <<<"$entry"
        kernel=${flags[0]}
        if cpu_has "${flags[@]:1}"; then
            echo "---- kernel $kernel"
            HIEREC_KERNEL=$kernel HIEREC_EXPECT_KERNEL=$kernel "$@"
        else
            echo "SKIPPED kernel $kernel: it needs a CPU with ${flags[*]:1}"
        fi
    done
}

# Where setup unpacks Debian's toolchain for other CPUs, and the oldest Rust that is supported, with its further targets.
LEAST_RUST=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
: "${HIEREC_CROSS:=${XDG_CACHE_HOME:-$HOME/.cache}/hierec/cross}"
: "${HIEREC_LEAST:=${XDG_CACHE_HOME:-$HOME/.cache}/hierec/rust-$LEAST_RUST}"
# shellcheck disable=SC2034 # The steps use it.
COMPILE_ONLY=(x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-linux-android wasm32-unknown-unknown)

# own_target NAME: build in a folder of its own, as cargo gives every build of libhierec the same file names. The
# folder starts as a copy of the release build, so that a release build there need not compile the dependencies again.
own_target() {
    local folder=$PWD/target/$1
    if [[ ! -d $folder ]]; then
        mkdir -p "$folder"
        [[ ! -d target/release ]] || cp -a target/release "$folder"
        rm -rf "$folder"/release/{.fingerprint/hierec-*,libhierec.*,deps/libhierec.*}
    fi
    CARGO_TARGET_DIR=$folder
    # Cargo reuses a dependency only under the same setting, which here is that of Cargo.toml.
    export CARGO_PROFILE_RELEASE_LTO=thin
}

# write_unoptimised_cargo FILE: write a program to use as cargo, whose release builds are not optimised.
write_unoptimised_cargo() {
    printf '#!/bin/sh\nCARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off exec cargo "$@"\n' >"$1"
    chmod +x "$1"
}

# enter_lean_crate NAME: change to a view of the crate without the command and the header's generator,
# whose dependencies take longer to compile than the library does.
enter_lean_crate() {
    local folder=$PWD/target/$1
    mkdir -p "$folder"
    ln -sf -t "$folder" "$PWD"/{src,tests,include,c_examples,docs,README.md,build.rs}
    cp Cargo.lock "$folder"
    sed -e '/^cbindgen\b/d; /^\[\[example\]\]/,/^$/d' \
        -e '/^\(default-\)\?members\b/d; /^\[profile.*hierec-cli\]/,/^$/d' Cargo.toml >"$folder/Cargo.toml"
    cd "$folder"
    CARGO_TARGET_DIR=$folder/target
    # This build is made once, so incremental state would be wasted work.
    export CARGO_INCREMENTAL=0
}
