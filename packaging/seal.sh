#!/bin/sh
# seal.sh STATIC SHARED OUTPUT: copy cargo's static library, leaving global only what the shared one exports.
# Cargo's archive also exports Rust's runtime, which can clash with that of another Rust library in the same program.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The compiler knows the binutils of its target.
: "${CC:=cc}"
: "${NM:=$($CC -print-prog-name=nm)}" "${OBJCOPY:=$($CC -print-prog-name=objcopy)}" "${AR:=$($CC -print-prog-name=ar)}"

$NM -D --defined-only "$2" | awk '{ print $3 }' >"$work/exports"
sed 's/^/--undefined=/' "$work/exports" >"$work/roots"
# Section groups are dissolved, or the final link would drop ours in favour of another library's of the same name.
$CC -r -nostdlib -Wl,--gc-sections,--force-group-allocation,@"$work/roots" "$1" -o "$work/hierec.o"
# The embedded bitcode goes first: nm would give it to any LLVM plugin on the system, and an older one aborts.
$OBJCOPY --strip-debug --remove-section=.llvmbc --remove-section=.llvmcmd "$work/hierec.o"
# Dropped code leaves its imports behind, such as getaddrinfo, of which a fully static link would warn.
$NM -u "$work/hierec.o" | awk '{ print $2 }' >"$work/imports"
$OBJCOPY --keep-global-symbols="$work/exports" --strip-unneeded-symbols="$work/imports" "$work/hierec.o"
rm -f "$3"
$AR rcsD "$3" "$work/hierec.o"
