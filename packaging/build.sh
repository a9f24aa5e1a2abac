#!/bin/sh
# build.sh OUT: build the release libraries, and leave libhierec.so and the sealed libhierec.a in OUT.
# Run in the top folder, by the Makefile and by CMakeLists.txt. docs/install.md describes the variables that it reads.
set -eu
mkdir -p "$1"
out=$(cd "$1" && pwd)
target=${CARGO_BUILD_TARGET:-}
host=$(${CARGO:-cargo} -vV | sed -n 's/^host: //p')

# The C compiler links. Cargo's own setting comes first, then CC, and for another architecture the usual cross compiler.
cargo_linker=$(printenv "CARGO_TARGET_$(echo "${target:-$host}" | tr 'a-z.-' 'A-Z__')_LINKER" || true)
compiler=${CC:-$cargo_linker}
if [ -z "$compiler" ] && [ -n "$target" ] && [ "${target%%-*}" != "${host%%-*}" ]; then
    compiler=${target%%-*}-${target#*-*-}-gcc
fi
compiler=${compiler:-cc}
if ! command -v "${compiler%% *}" >/dev/null; then
    echo "there is no C compiler ${compiler%% *}: set CC to one for ${target:-$host}" >&2
    exit 1
fi

# LDFLAGS is split as a shell would split it in a recipe.
eval "set -- ${LDFLAGS:-}"
for flag; do
    shift
    set -- "$@" "-Clink-arg=$flag"
done
# No Rust program shares these libraries' runtime, so they may silence its panic messages.
set -- "$@" --cfg hierec_owns_runtime
if [ -z "$cargo_linker" ] && [ "$(realpath -q "$(command -v "$compiler")" || echo other)" != "$(realpath -q "$(command -v cc)")" ]; then
    # rustc takes one word for its linker. The name changes with the contents, so that cargo links again.
    linker=$out/link-$(echo "$compiler" | cksum | cut -d' ' -f1)-gcc
    printf '#!/bin/sh\nexec %s "$@"\n' "$compiler" >"$linker"
    chmod +x "$linker"
    set -- "$@" "-Clinker=$linker"
fi

# Cargo says where the files are, as its configuration may name a target too.
# shellcheck disable=SC2086 # CARGOFLAGS holds several words.
${CARGO:-cargo} rustc --release --lib --message-format=json-render-diagnostics ${CARGOFLAGS:-} -- "$@" >"$out/cargo.json"
built=$(sed -n '/"compiler-artifact"/s|.*"\([^"]*\)/libhierec\.so".*|\1|p' "$out/cargo.json")
if [ -z "$built" ]; then
    echo "cargo made no shared library: on musl, add -Ctarget-feature=-crt-static to RUSTFLAGS" >&2
    exit 1
fi

soname=libhierec.so.$(sed -n 's/^.define HIEREC_ABI_VERSION //p' include/hierec.h)
ln -sf libhierec.so "$built/$soname"
ln -sf libhierec.so "$out/$soname"
# Files that have not changed keep their time, so that nothing is linked against them again.
cmp -s "$built/libhierec.so" "$out/libhierec.so" || install -m 755 "$built/libhierec.so" "$out"
CC=$compiler sh packaging/seal.sh "$built/libhierec.a" "$built/libhierec.so" "$out/sealed.a"
if cmp -s "$out/sealed.a" "$out/libhierec.a"; then rm "$out/sealed.a"; else mv "$out/sealed.a" "$out/libhierec.a"; fi
