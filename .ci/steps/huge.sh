#!/bin/bash
# A shard of more than 4 GiB.
source .ci/common.sh

cargo test --test huge -- --ignored
