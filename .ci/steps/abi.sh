#!/bin/bash
# The release build against the ABI baseline and the frozen client.
source .ci/common.sh

make lib
sh tests/abi/baseline.sh check include target/release/libhierec.so
cc -std=c99 -Wall -Wextra -Werror tests/abi/frozen/client.c -Ltarget/release -lhierec -o "$scratch/client"
LD_LIBRARY_PATH=target/release "$scratch/client"
