#!/bin/bash
# A packager's build: for AArch64, after one for the host, with a compiler and flags of their own.
source .ci/common.sh

target=aarch64-unknown-linux-gnu
CARGO_TARGET_DIR=$PWD/target/cross
mkdir -p "$CARGO_TARGET_DIR"
make_for() {
    make --no-print-directory CARGO_TARGET_DIR="$CARGO_TARGET_DIR" "$@"
}
# The host's libraries are in place, and up to date.
make --no-print-directory lib CARGO_TARGET_DIR=target
cp -a target/c "$CARGO_TARGET_DIR"

printf '#!/bin/sh\necho "$*" >>"%s/calls"\nexec "$@"\n' "$scratch" >"$scratch/logged"
chmod +x "$scratch/logged"
# Optimising would change nothing that is checked here. The aarch64 step tests optimised code.
write_unoptimised_cargo "$scratch/cargo"
settings=(CARGO="$scratch/cargo" RUSTC="$HIEREC_CROSS/rustc" CC="$scratch/logged aarch64-linux-gnu-gcc" RUSTFLAGS=-Cforce-frame-pointers=yes
    LDFLAGS="-Wl,--build-id=0x0badc0de '-Wl,-rpath,/a b'")
CARGO_BUILD_TARGET=$target make_for "${settings[@]}"
grep -q -- -shared "$scratch/calls" || fail "CC did not link the shared library"

# As under sudo, the settings are gone and so is cargo.
CARGO_BUILD_TARGET=$target make_for install CARGO=false PREFIX=/usr DESTDIR="$scratch/root"
lib=$scratch/root/usr/lib
facts=$(readelf -hnd "$lib/libhierec.so")
for fact in 'Machine:.*AArch64' 'Build ID: 0badc0de' 'path: \[/a b\]'; do
    grep -q "$fact" <<<"$facts" || fail "the shared library lacks '$fact'"
done
if CARGO_BUILD_TARGET=$target make_for install CARGO=false LDFLAGS=-s DESTDIR="$scratch/stale" 2>/dev/null; then
    fail "other flags did not make a new build"
fi

export PKG_CONFIG_PATH=$lib/pkgconfig PKG_CONFIG_SYSROOT_DIR=$scratch/root
read -ra shared <<<"$(pkg-config --cflags --libs hierec)"
read -ra static <<<"$(pkg-config --static --cflags --libs hierec)"
c=(aarch64-linux-gnu-gcc -std=c99 -Wall -Wextra -Werror c_examples/quickstart.c)
"${c[@]}" "${shared[@]}" -o "$scratch/shared"
"${c[@]}" -static "${static[@]}" -o "$scratch/static"
for program in shared static; do
    printed=$(qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH="$lib" "$scratch/$program")
    [[ $printed == "hello world" ]] || fail "the $program user printed '$printed'"
done
