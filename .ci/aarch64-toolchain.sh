#!/bin/bash
# aarch64-toolchain.sh /absolute/DIR: unpack Debian's rustc and its arm64 standard library, as DIR/rustc and
# DIR/rustdoc, and install the cross linker and qemu. Needs root and a recent `apt-get update`. The default toolchain
# is left alone. steps/aarch64.sh shows the use.
set -euo pipefail
dir=${1:?destination}
mkdir -p "$dir"/{lists/partial,cache,debs,root}
private=(-qq -o APT::Architectures::=amd64 -o APT::Architectures::=arm64 -o "Dir::State::Lists=$dir/lists"
    -o "Dir::Cache=$dir/cache")
apt-get "${private[@]}" update
cd "$dir/debs"

# dependency PACKAGE PATTERN: the first dependency of PACKAGE that matches.
dependency() {
    apt-cache "${private[@]}" depends "$1" | grep -o "$2" | sed -n 1p
}
std=$(dependency libstd-rust-web-dev 'libstd-rust-web-[0-9.]\+')
llvm=$(dependency "$std" 'libllvm[0-9]\+')

apt-get install -y -qq --no-install-recommends gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user "$llvm"
apt-get "${private[@]}" download rustc-web "$std" libstd-rust-web-dev libstd-rust-web-dev:arm64
for package in *.deb; do dpkg -x "$package" "$dir/root"; done
for tool in rustdoc rustc; do
    cat >"$dir/$tool" <<END
#!/bin/sh
LD_LIBRARY_PATH="$dir/root/usr/lib/x86_64-linux-gnu\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}" \\
    exec "$dir/root/usr/bin/$tool" --sysroot "$dir/root/usr" "\$@"
END
    chmod +x "$dir/$tool"
done
