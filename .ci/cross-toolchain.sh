#!/bin/bash
# cross-toolchain.sh /absolute/DIR: unpack Debian's rustc with its standard libraries for arm64 and armhf, as
# DIR/rustc and DIR/rustdoc. Needs root and a recent `apt-get update`. The default toolchain is left alone.
set -euo pipefail
dir=${1:?destination}
mkdir -p "$dir"/{lists/partial,cache,debs,root}
private=(-qq "-oAPT::Architectures::="{amd64,arm64,armhf} -o "Dir::State::Lists=$dir/lists" -o "Dir::Cache=$dir/cache")
apt-get "${private[@]}" update
cd "$dir/debs"

# dependency PACKAGE PATTERN: the first dependency of PACKAGE that matches.
dependency() {
    apt-cache "${private[@]}" depends "$1" | grep -o "$2" | sed -n 1p
}
std=$(dependency libstd-rust-web-dev 'libstd-rust-web-[0-9.]\+')
llvm=$(dependency "$std" 'libllvm[0-9]\+')

apt-get install -y -qq --no-install-recommends "$llvm"
apt-get "${private[@]}" download rustc-web "$std" libstd-rust-web-dev{,:arm64,:armhf}
for package in *.deb; do dpkg -x "$package" "$dir/root"; done
for tool in rustdoc rustc; do
    cat >"$dir/$tool" <<END
#!/bin/sh
LD_LIBRARY_PATH="$dir/root/usr/lib/x86_64-linux-gnu\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}" \\
    exec "$dir/root/usr/bin/$tool" --sysroot "$dir/root/usr" "\$@"
END
    chmod +x "$dir/$tool"
done
