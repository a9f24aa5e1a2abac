#!/bin/bash
# Installs what the other steps need on Debian 12, given cargo with rustfmt and clippy. Needs root if anything is missing.
source .ci/common.sh

packages=(
    build-essential git python3-pip cmake pkg-config shellcheck valgrind qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
    nasm autoconf automake libtool libclang-dev libfec-dev libjerasure-dev # ISA-L and the other peers
)
missing=()
for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done

export DEBIAN_FRONTEND=noninteractive
if ((${#missing[@]})) || ! "$HIEREC_AARCH64/rustc" --version 2>/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends "${missing[@]}"
    "$HIEREC_AARCH64/rustc" --version 2>/dev/null || bash .ci/aarch64-toolchain.sh "$HIEREC_AARCH64"
fi
cargo fetch --locked --quiet
