#!/bin/sh
# seal.sh STATIC SHARED OUTPUT: copy cargo's static library, leaving global only what the shared one exports.
# Cargo's archive also exports Rust's runtime, which can clash with that of another Rust library in the same program.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

nm -D --defined-only "$2" | awk '{ print $3 }' >"$work/exports"
sed 's/^/--undefined=/' "$work/exports" >"$work/roots"
# Section groups are dissolved, or the final link would drop ours in favour of another library's of the same name.
${CC:-cc} -r -nostdlib -Wl,--gc-sections,--force-group-allocation,@"$work/roots" "$1" -o "$work/hierec.o"
${OBJCOPY:-objcopy} --keep-global-symbols="$work/exports" --remove-section=.llvmbc --remove-section=.llvmcmd \
    "$work/hierec.o"
rm -f "$3"
ar rcsD "$3" "$work/hierec.o"
