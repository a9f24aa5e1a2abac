#!/bin/bash
# The tests on each kernel that this CPU can run, and with each profile. The `test` step runs their long form once.
source .ci/common.sh

export HIEREC_TEST_LIGHT=1
for_each_kernel cargo test --quiet --test suite
for profile in default zen1 zen2 zen3 zen4 icelake; do
    echo "---- profile $profile"
    HIEREC_PROFILE=$profile cargo test --quiet --test suite
done
