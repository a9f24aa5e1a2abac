#!/bin/bash
# release.sh FOLDER: builds the plugin of release 1.1 from git's history, for the Ceph that packages.sh has put into FOLDER.
# The upgrade test takes it from FOLDER/root/opt/hierec-1.1, and says so if it is not there.
set -euo pipefail
release=d5a59f3
packages=$(realpath "$1")
installed=$packages/root/opt/hierec-1.1
cd "$(dirname "$0")/../.."
[[ -e $installed/libec_hierec.so ]] && exit
git cat-file -e "$release^{commit}" 2>/dev/null || exit 0

tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
git archive "$release" | tar --extract --directory "$tree"
# That release's build must see none of the variables that the caller gave to make.
unset MAKEFLAGS BUILD DESTDIR HIEREC_LIB CARGO_TARGET_DIR
PYTHONPATH=$packages/python make -C "$tree/ceph" install CEPH_SRC="$packages/source" \
    CPPFLAGS="-isystem '$packages/include'" PLUGIN_DIR="$installed"
