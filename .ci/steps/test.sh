#!/bin/bash
# All tests, as a user runs them.
source .ci/common.sh

as_typed cargo test
