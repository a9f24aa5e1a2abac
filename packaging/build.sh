#!/bin/sh
# build.sh OUT: build the release libraries, and leave libhierec.so and the sealed libhierec.a in OUT.
# build.sh OUT command: after that, build the command, and leave it in OUT/command with its manual page and completions.
# Run in the top folder, by the Makefile and by CMakeLists.txt. docs/install.md describes the variables that it reads.
set -eu
. packaging/put.sh
mkdir -p "$1"
out=$(cd "$1" && pwd)
part=${2:-libraries}
target=${CARGO_BUILD_TARGET:-}
host=$(${CARGO:-cargo} -vV | sed -n 's/^host: //p')

# The C compiler links. Cargo's own setting comes first, then CC, and for another architecture the usual cross compiler.
variable=CARGO_TARGET_$(echo "${target:-$host}" | tr 'a-z.-' 'A-Z__')_LINKER
cargo_linker=$(awk 'BEGIN { print ENVIRON[ARGV[1]] }' "$variable")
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
if [ -z "$cargo_linker" ] && ! cmp -s "$(command -v "$compiler")" "$(command -v cc)"; then
    # rustc takes one word for its linker. The name changes with the contents, so that cargo links again.
    linker=$out/link-$(echo "$compiler" | cksum | cut -d' ' -f1)-gcc
    printf '#!/bin/sh\nexec %s "$@"\n' "$compiler" >"$linker"
    chmod +x "$linker"
    set -- "$@" "-Clinker=$linker"
fi

# Cargo says where the files are, as its configuration may name a target too.
cargo_rustc() {
    # shellcheck disable=SC2086 # CARGOFLAGS holds several words.
    ${CARGO:-cargo} rustc --release --message-format=json-render-diagnostics ${CARGOFLAGS:-} "$@"
}

# The architecture in an ELF file's header.
machine() {
    od -An -tx1 -j18 -N2 "$1"
}

if [ "$part" = command ]; then
    # The command has to run here, to print its manual page and completions.
    if [ "${target:-$host}" != "$host" ] || [ "$(machine "$out/libhierec.so")" != "$(machine /bin/sh)" ]; then
        echo "A cross build leaves out the command."
        exit
    fi
    cargo_rustc --package hierec-cli --bin hierec -- "$@" >"$out/command/cargo.json"
    put 755 "$(sed -n 's|.*"executable":"\([^"]*\)".*|\1|p' "$out/command/cargo.json")" "$out/command/hierec"
    "$out/command/hierec" manual >"$out/command/hierec.1"
    for shell in bash zsh fish; do "$out/command/hierec" completions $shell >"$out/command/hierec.$shell"; done
    exit
fi

# No Rust program shares these libraries' runtime, so they may silence its panic messages.
cargo_rustc --package hierec --lib -- "$@" --cfg hierec_owns_runtime >"$out/cargo.json"
built=$(sed -n '/"compiler-artifact"/s|.*"\([^"]*\)/libhierec\.so".*|\1|p' "$out/cargo.json")
if [ -z "$built" ]; then
    echo "cargo made no shared library: on musl, add -Ctarget-feature=-crt-static to RUSTFLAGS" >&2
    exit 1
fi

soname=libhierec.so.$(sed -n 's/^.define HIEREC_ABI_VERSION //p' include/hierec.h)
ln -sf libhierec.so "$built/$soname"
ln -sf libhierec.so "$out/$soname"
# Files that have not changed keep their time, so that nothing is linked against them again.
cmp -s "$built/libhierec.so" "$out/libhierec.so" || put 755 "$built/libhierec.so" "$out/libhierec.so"
CC=$compiler sh packaging/seal.sh "$built/libhierec.a" "$built/libhierec.so" "$out/sealed.a"
if cmp -s "$out/sealed.a" "$out/libhierec.a"; then rm "$out/sealed.a"; else mv "$out/sealed.a" "$out/libhierec.a"; fi
