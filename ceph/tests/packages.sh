#!/bin/bash
# packages.sh FOLDER: unpacks Ceph from Debian's unstable suite into FOLDER/root, and the headers of its source package into
# FOLDER/source. apt gets a source list and state of its own, so nothing is installed on the machine.
set -euo pipefail
mkdir -p "$1"
cd "$1"
[[ -e ready ]] && exit

mirror=$(apt-get indextargets --no-release-info --format "\$(REPO_URI)" | grep -m 1 '/debian/$')
mkdir -p apt/{lists,archives}/partial apt/empty root source
touch apt/status
printf '%s [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] %s unstable main\n' \
    deb "$mirror" deb-src "$mirror" >apt/sources.list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o "Dir::Etc::SourceParts=$PWD/apt/empty"
    -o "Dir::State=$PWD/apt" -o "Dir::State::status=$PWD/apt/status" -o "Dir::Cache=$PWD/apt" -o APT::Sandbox::User=root)
"${apt[@]}" update
"${apt[@]}" install --yes --download-only --no-install-recommends \
    base-files bash coreutils ceph-mon ceph-osd ceph-test libboost-dev libfmt-dev python3-yaml
dpkg-deb --extract apt/archives/base-files_*.deb root
for package in apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar --extract --keep-directory-symlink --directory root
done
(cd apt && "${apt[@]}" source --download-only --tar-only ceph)
tar --extract --file apt/ceph_*.orig.tar.* --directory source --strip-components 1 --wildcards \
    '*/src/'{ceph_release,.git_version,'*.h','*.hpp','*.def',common/options,erasure-code}

# The machine's own compiler and Python build the plugin, and take only these from the packages.
mkdir -p include python
ln -sf ../root/usr/include/{boost,fmt} include
ln -sf ../root/usr/lib/python3/dist-packages/yaml python

version=$(dpkg-deb --field apt/archives/ceph-osd_*.deb Version)
[[ $version == 20.2.* ]] || echo "NOTE: Debian no longer has Ceph 20.2, so this tests $version"
echo "$version" >ready
