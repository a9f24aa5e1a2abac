#!/bin/bash
# The main job, on the release build. The second file is four times the memory allowed.
source .ci/common.sh

make demo
truncate -s 1G "$scratch/large file"
(ulimit -v $((256 * 1024)) && make demo FILE="$scratch/large file")
