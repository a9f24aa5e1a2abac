# shellcheck shell=bash
# Sourced by every step, which runs in the top folder.
set -euo pipefail

export CARGO_TARGET_DIR=$PWD/target
# Every build here is made once, so incremental state would be wasted work.
export CARGO_INCREMENTAL=0
unset HIEREC_KERNEL HIEREC_EXPECT_KERNEL HIEREC_BLESS

# A folder outside the checkout that lasts as long as the step.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "error: $*" >&2
    exit 1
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

# Where setup unpacks the aarch64 toolchain.
: "${HIEREC_AARCH64:=${XDG_CACHE_HOME:-$HOME/.cache}/hierec/aarch64}"
