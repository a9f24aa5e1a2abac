#!/bin/sh
# seal.sh STATIC SHARED OUTPUT: copy cargo's static library, leaving global only what the shared one exports.
# Cargo's archive also exports Rust's runtime, which can clash with that of another Rust library in the same program.
set -eu
static=$1 shared=$2 output=$3
work=$output.work
rm -rf "$work" "$output"
mkdir "$work"
trap 'rm -rf "$work"' EXIT

fail() {
    echo "cannot make libhierec.a: $*" >&2
    exit 1
}

# The compiler knows the binutils of its target.
: "${CC:=cc}"
: "${NM:=$($CC -print-prog-name=nm)}" "${OBJCOPY:=$($CC -print-prog-name=objcopy)}" "${AR:=$($CC -print-prog-name=ar)}"

# symbols LIST ARGUMENT...: write the sorted names that nm prints. A pipe would hide its failure.
symbols() {
    list=$work/$1
    shift
    $NM -P "$@" >"$work/listing"
    awk 'NF > 1 { print $1 }' "$work/listing" >"$work/names"
    sort -u "$work/names" >"$list"
}

symbols exports -D --defined-only "$shared"
grep '^hierec_' "$work/exports" >"$work/wanted" || fail "$NM finds no export in $shared"
sed 's/^/--undefined=/' "$work/wanted" >"$work/roots"

# Not every linker can drop unused code from a partial link. GNU ld is tried for that, even if it is not the default one.
merge() {
    $CC "$@" -r -nostdlib -Wl,@"$work/roots" "$static" -o "$work/hierec.o" 2>"$work/complaint"
}
lean=-Wl,--gc-sections,--force-group-allocation
merge $lean || merge $lean -fuse-ld=bfd || merge || fail "$(cat "$work/complaint")"

# Section groups are dissolved, or the final link would drop ours in favour of another library's of the same name.
# The embedded bitcode goes before nm runs: it would give that to any LLVM plugin on the system, and an older one aborts.
$OBJCOPY --strip-debug --remove-section=.group --remove-section=.llvmbc --remove-section=.llvmcmd "$work/hierec.o"
# Dropped code leaves its imports behind, such as getaddrinfo, of which a fully static link would warn.
symbols imports -u "$work/hierec.o"
$OBJCOPY --keep-global-symbols="$work/wanted" --strip-unneeded-symbols="$work/imports" "$work/hierec.o"
$AR rcsD "$work/libhierec.a" "$work/hierec.o"

symbols globals -g --defined-only "$work/libhierec.a"
cmp -s "$work/globals" "$work/wanted" || fail "it does not export just what the shared library does"
echo 'unsigned hierec_version(void); int main(void) { return !hierec_version(); }' >"$work/user.c"
eval "set -- ${LDFLAGS:-}"
$CC "$work/user.c" "$work/libhierec.a" "$@" -lpthread -ldl -lm -o "$work/user" || fail "a program cannot link it"
mv "$work/libhierec.a" "$output"
