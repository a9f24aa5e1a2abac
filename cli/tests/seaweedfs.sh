#!/bin/bash
# seaweedfs.sh HIEREC: damage three shards of a real SeaweedFS volume, repair them, and read every file back through
# SeaweedFS. It needs weed and curl, and the ports 19333, 18080, 29333 and 28080 on the loopback address.
set -euo pipefail
hierec=$(realpath "$1") master=127.0.0.1:19333 volume=127.0.0.1:18080 files=40 server=
work=$(mktemp -d)
trap 'stop; rm -rf "$work"' EXIT
cd "$work"
mkdir data

# wait_for COMMAND...: until it succeeds.
wait_for() {
    for _ in {1..120}; do
        if "$@" &>/dev/null; then return; fi
        sleep 0.5
    done
    echo "gave up waiting for: $*" >&2
    tail log >&2
    exit 1
}

start() {
    weed server -dir=data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.port="${master#*:}" \
        -volume.port="${volume#*:}" -volume.max=5 -volume.preStopSeconds=0 -master.volumeSizeLimitMB=100 &>log &
    server=$!
}

stop() {
    [[ -n $server ]] || return 0
    kill -KILL "$server"
    wait "$server" 2>/dev/null || true
    server=
}

# Starts the server, and sets `right` to the number of files that it serves unchanged.
read_back() {
    start
    wait_for curl -sf "$master/dir/lookup?volumeId=1"
    right=0
    for id in 1,*; do
        if curl -sf -m 10 "$volume/$id" | cmp -s - "$id"; then right=$((right + 1)); fi
    done
    stop
    echo "SeaweedFS serves $right of $files files $1"
}

start
wait_for curl -sf "$master/vol/grow?count=1"
wait_for curl -sf "$master/dir/assign"
for ((i = 1; i <= files; i++)); do
    id=$(curl -sf "$master/dir/assign" | sed 's/.*"fid":"\([^"]*\)".*/\1/')
    head -c $((i * 30011)) /dev/urandom >"$id"
    curl -sf -o /dev/null -F "file=@\"$id\"" "$volume/$id"
done
printf 'lock\nec.encode -volumeId 1 -force\nunlock\n' | weed shell -master="$master" >>log 2>&1
wait_for test ! -e data/1.dat
stop
shards=(data/1.ec{00..13})
stripe=(--code backblaze --layout 10+4 "${shards[@]}")
sha256sum "${shards[@]}" >sums
"$hierec" verify "${stripe[@]}"

# The garbage overlaps, so that some sectors have all three shards bad.
for damage in 01:200001 04:300002 12:250003; do
    head -c 700000 /dev/urandom | dd of="data/1.ec${damage%:*}" seek="${damage#*:}" oflag=seek_bytes conv=notrunc status=none
done
read_back "with three damaged shards"
((right < files))

"$hierec" sign "${shards[@]}" | { "$hierec" locate --code backblaze --layout 10+4 - || (($? == 1)); }
"$hierec" repair --code jerasure --layout 10+4 "${shards[@]}" >refusal || true
grep 'fit --code backblaze' refusal
"$hierec" repair "${stripe[@]}"
sha256sum --check --quiet sums
read_back "after the repair"
((right == files))
