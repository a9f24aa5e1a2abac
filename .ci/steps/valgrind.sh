#!/bin/bash
# The C and C++ examples under valgrind. Any memory error or lost block fails.
source .ci/common.sh

HIEREC_TEST_WRAPPER="valgrind --quiet --error-exitcode=99 --leak-check=full" \
    cargo test --test c_programs every_example
