#!/bin/bash
# The Ceph plugin's profiles, chunk order and planning.
source .ci/common.sh

make -C ceph check lint
