#!/bin/bash
# The block device's stripe logic, on members in memory.
source .ci/common.sh

make -C spdk check lint
echo "SKIPPED the tests in real SPDK, which no registry ships: run 'make -C spdk test SPDK_DIR=...' where it is built"
