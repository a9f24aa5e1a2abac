#!/bin/bash
# The main job, on the release build. The large file is sparse, and four times the memory allowed.
source .ci/common.sh

as_typed make demo
truncate -s 1G "$scratch/large file"
(ulimit -v $((256 * 1024)) && make demo FILE="$scratch/large file")

: >"$scratch/empty"
make demo FILE="$scratch/empty"
if make demo FILE="$scratch/absent" 2>"$scratch/complaint"; then fail "the demo passed without its file"; fi
grep "cannot read $scratch/absent" "$scratch/complaint"
