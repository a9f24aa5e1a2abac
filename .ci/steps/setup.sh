#!/bin/bash
# Installs what the other steps need on Debian 12, given cargo with rustfmt and clippy, and micromamba.
# Needs root if anything is missing.
source .ci/common.sh

packages=(
    build-essential git python3-pip cmake pkg-config shellcheck valgrind qemu-user busybox lld strace
    gcc-{aarch64-linux-gnu,arm-linux-gnueabihf,s390x-linux-gnu} libc6-dev-{arm64,armhf,s390x}-cross
    nasm autoconf automake libtool libclang-dev libfec-dev libjerasure-dev # ISA-L and the other peers
)
missing=()
for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done

export DEBIAN_FRONTEND=noninteractive
if ((${#missing[@]})) || ! "$HIEREC_CROSS/rustc" --version 2>/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
    "$HIEREC_CROSS/rustc" --version 2>/dev/null || bash .ci/cross-toolchain.sh "$HIEREC_CROSS"
fi

# Only rustc and its standard libraries are needed, and not the C compiler that they depend on.
if [[ ! -x $HIEREC_LEAST/bin/rustc ]]; then
    libraries=(x86_64-unknown-linux-gnu "${COMPILE_ONLY[@]}")
    libraries=("${libraries[@]/#/rust-std-}")
    micromamba create --quiet --yes --no-deps --channel conda-forge --prefix "$HIEREC_LEAST" \
        {rust,rust-src}"=$LEAST_RUST.0" "${libraries[@]/%/=$LEAST_RUST.0}"
fi
cargo fetch --locked --quiet
