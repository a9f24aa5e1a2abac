#!/bin/sh
# describe.sh INCLUDE_DIR LIBRARY: print the ABI as sorted lines, each a fact that compiled programs rely on.
# Needs GCC and binutils. The figures are those of 64-bit Linux.
set -eu
export LC_ALL=C
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
header=$1/hierec.h

readelf -d "$2" | sed -n 's/.*SONAME.*\[\(.*\)\]/soname \1/p' >"$work/facts"
nm -D --defined-only "$2" | awk '{ print "symbol", $3 }' >>"$work/facts"

# The compiler's own spelling of each prototype, without parameter names.
${CC:-cc} -x c -fsyntax-only -aux-info "$work/prototypes" "$header"
sed -n 's/^.*\*\/ extern \(.*hierec_.*\);$/function \1/p' "$work/prototypes" >>"$work/facts"

# Constants and struct layouts are printed by a program made from the header.
{
    printf '#include <%s.h>\n' hierec stddef stdio
    echo 'int main(void) {'
    ${CC:-cc} -x c -E -dM "$header" | awk '$2 ~ /^HIEREC_/ && $2 !~ /_INIT$|^HIEREC_VERSION_/ && NF > 2 {
        printf "printf(\"constant %s = %%lld\\n\", (long long)(%s));\n", $2, $2
    }'
    ${CC:-cc} -x c -E -P "$header" | awk -f "$(dirname "$0")/structs.awk"
    echo 'return 0; }'
} >"$work/print.c"
${CC:-cc} -I"$1" "$work/print.c" -o "$work/print"
"$work/print" >>"$work/facts"
sort "$work/facts"
