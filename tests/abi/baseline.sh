#!/bin/sh
# baseline.sh check|refresh INCLUDE_DIR LIBRARY: compare the ABI with baseline.txt, or record additions there.
# Neither accepts the loss or change of a recorded fact. For a new soname, delete baseline.txt first: refresh then
# starts a new one and freezes the header again.
set -eu
export LC_ALL=C
here=$(dirname "$0")
now=$(mktemp)
trap 'rm -f "$now"' EXIT
sh "$here/describe.sh" "$2" "$3" >"$now"

if [ "$1" = refresh ] && [ ! -e "$here/baseline.txt" ]; then
    cat "$now" >"$here/baseline.txt"
    cp "$2/hierec.h" "$here/frozen/hierec.h"
fi

lost=$(comm -23 "$here/baseline.txt" "$now")
added=$(comm -13 "$here/baseline.txt" "$now")
if [ -n "$lost" ]; then
    printf 'The ABI is broken. No longer true:\n%s\nNew:\n%s\n' "$lost" "$added" >&2
    exit 1
elif [ -z "$added" ]; then
    echo "The ABI matches its baseline of $(wc -l <"$now") facts."
elif [ "$1" = refresh ]; then
    cat "$now" >"$here/baseline.txt"
    printf 'Added to the baseline:\n%s\n' "$added"
else
    printf 'The ABI has grown. If that is meant, run "make abi-baseline". New:\n%s\n' "$added" >&2
    exit 1
fi
