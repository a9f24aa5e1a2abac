#!/bin/bash
# The three ways to install the command, each tried outside the checkout. `cargo test` has the command's own tests.
source .ci/common.sh

# Optimising would take minutes and change nothing that is checked here. All three ways share the dependencies' build.
write_unoptimised_cargo "$scratch/cargo"

# try_command PROGRAM: lose a shard, and get it and the file back.
try_command() (
    cd "$(mktemp -dp "$scratch")"
    seq 20000 >file
    "$1" encode file --layout 4+2 --out shards
    mv shards/file.01.hec lost
    "$1" decode shards --out - | cmp - file
    "$1" repair shards
    cmp lost shards/file.01.hec
)

echo "---- the library alone"
make lib
if grep -q 'blake3\|clap' target/c/cargo.json; then fail "make lib built the command's dependencies"; fi
# The libraries are up to date there too, and the unoptimised command stays out of the usual folder.
CARGO_TARGET_DIR=$PWD/target/cli
rm -rf target/cli/c
mkdir -p target/cli
cp -a target/c target/cli
rm -rf target/cli/c/command
prefix="$scratch/the prefix"
# As under sudo, there is no cargo.
make install CARGO=false PREFIX="$prefix"
[[ -e $prefix/lib/libhierec.so && ! -e $prefix/bin ]] || fail "after make lib, make install did not install just the library"

echo "---- make install"
make install CARGO="$scratch/cargo" PREFIX="$scratch/first"
try_command "$scratch/first/bin/hierec"
make install CARGO=false PREFIX="$prefix"
cmp "$scratch/first/bin/hierec" "$prefix/bin/hierec"
grep -q '^\.TH hierec 1' "$prefix/share/man/man1/hierec.1"
bash -c 'source "$0" && complete -p hierec' "$prefix/share/bash-completion/completions/hierec"
make uninstall PREFIX="$prefix"
left=$(find "$prefix" ! -type d)
[[ -z $left ]] || fail "uninstall left $left"

echo "---- cargo install"
install=("$scratch/cargo" install --quiet --locked --target-dir target/cli/command)
"${install[@]}" --root "$scratch/path" --path cli
try_command "$scratch/path/bin/hierec"
"${install[@]}" --root "$scratch/git" --git "file://$PWD" --rev "$(git rev-parse HEAD)" hierec-cli
try_command "$scratch/git/bin/hierec"
