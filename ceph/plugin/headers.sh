#!/bin/sh
# headers.sh CEPH_SRC/src FOLDER: generates the headers that Ceph's own build would, and that its interface includes.
set -eu
mkdir -p "$2"
for options in "$1"/common/options/*.yaml.in; do
    name=$(basename "$options" .yaml.in)
    # Only the options' names and types reach the header, so the defaults that CMake fills in can go.
    sed '/default: @/d' "$options" >"$2/$name.yaml"
    "$PYTHON" "$1/common/options/y2c.py" --input "$2/$name.yaml" --output /dev/null --name "$name" \
        --legacy "$2/${name}_legacy_options.h"
done
{
    read -r number
    read -r name
    read -r type
    printf '#define CEPH_RELEASE %s\n#define CEPH_RELEASE_NAME "%s"\n#define CEPH_RELEASE_TYPE "%s"\n' "$number" "$name" "$type"
} <"$1/ceph_release" >"$2/ceph_release.h"
