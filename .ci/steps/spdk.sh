#!/bin/bash
# The block device's stripe logic, on members in memory.
source .ci/common.sh

make -C spdk check lint
