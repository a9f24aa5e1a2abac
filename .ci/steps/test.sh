#!/bin/bash
# All tests, as a user runs them.
source .ci/common.sh

cargo test --locked
