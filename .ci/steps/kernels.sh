#!/bin/bash
# The tests on each kernel that this CPU can run. The `test` step runs their long form on the fastest.
source .ci/common.sh

export HIEREC_TEST_LIGHT=1
for_each_kernel cargo test --quiet --test suite
