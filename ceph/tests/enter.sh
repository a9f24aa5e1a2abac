#!/bin/bash
# enter.sh ROOT [TEST...]: runs the cluster tests in the unpacked packages. Call it in network, mount and process namespaces
# of its own, so that the daemons see only their own loopback, and end with it.
set -euo pipefail
root=$1
shift
mkdir -p "$root"/{dev,proc,sys,tmp,tests}
mount --rbind /dev "$root/dev"
mount --rbind /sys "$root/sys"
mount -t proc proc "$root/proc"
mount --bind "$(dirname "$0")" "$root/tests"
echo 'root:x:0:0::/tmp:/bin/bash' >"$root/etc/passwd"
exec chroot "$root" /usr/bin/env -i PATH=/usr/bin HOME=/tmp python3 -B -u /tests/run.py "$@"
