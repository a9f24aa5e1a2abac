#!/bin/bash
# The tests on each kernel that this CPU can run.
source .ci/common.sh

for_each_kernel cargo test --quiet --test suite
