#!/bin/bash
# Installs outside the checkout, then builds and runs users of what was installed.
source .ci/common.sh

strict=(-Wall -Wextra -Wpedantic -Werror "-Wl,--fatal-warnings")
c=(cc -std=c99 "${strict[@]}")
cxx=(c++ -std=c++17 -fno-exceptions -fno-rtti "${strict[@]}")

# Staged as a package would be, then moved into place. The space is there to catch missing quotes.
prefix="$scratch/the prefix"
lib=$prefix/lib64
make install-lib DESTDIR="$scratch/stage" PREFIX="$prefix" LIBDIR=lib64
[[ ! -e $prefix ]] || fail "make install wrote outside DESTDIR"
mv "$scratch/stage$prefix" "$prefix"
cp -r c_examples/{quickstart.c,wrapper.cpp} tests/install/* "$scratch"
checkout=$PWD
cd "$scratch"

needs_shared() {
    grep -q 'NEEDED.*\[libhierec\.so\.1\]' <<<"$(readelf -d "$1")"
}

echo "---- exports and size"
foreign=$({ nm -D --defined-only "$lib/libhierec.so" && nm -g --defined-only "$lib/libhierec.a"; } |
    awk 'NF == 3 && $3 !~ /^hierec_/')
[[ -z $foreign ]] || fail "symbols other than hierec_* are exported: $foreign"
strip -o stripped.so "$lib/libhierec.so"
size=$(stat -c %s stripped.so)
echo "the stripped shared library has $size bytes"
((size < 3000000)) || fail "that is not under 3 MB"

echo "---- pkg-config"
export PKG_CONFIG_PATH=$lib/pkgconfig
# pkg-config escapes its output for a shell.
shared=() static=()
eval "shared=($(pkg-config --cflags --libs hierec)) static=($(pkg-config --static --cflags --libs hierec))"
"${c[@]}" quickstart.c "${shared[@]}" -o c-shared
"${cxx[@]}" wrapper.cpp "${shared[@]}" -o cxx-shared
"${c[@]}" -static quickstart.c "${static[@]}" -o c-static
"${cxx[@]}" -static wrapper.cpp "${static[@]}" -o cxx-static

echo "---- CMake"
cmake -S cmake -B built -Dhierec_DIR="$lib/cmake/hierec" -DVERSION="$(pkg-config --modversion hierec)" >/dev/null
cmake --build built >/dev/null

for fetch in ON OFF; do
    cmake -S cmake -B "source-$fetch" -DSOURCE="$checkout" -DFETCH=$fetch -DHIEREC_CARGO_TARGET_DIR="$CARGO_TARGET_DIR" >/dev/null
    cmake --build "source-$fetch" >/dev/null
    # The build tree's programs find the library by themselves.
    for program in "source-$fetch"/{c,cxx}-{shared,static}; do "$program"; done
done

for program in {.,built}/{c,cxx}-shared; do
    needs_shared "$program" || fail "$program does not ask for libhierec.so.1"
    LD_LIBRARY_PATH=$lib "$program"
done
for program in {.,built}/{c,cxx}-static; do
    if needs_shared "$program"; then fail "$program is not linked statically"; fi
    "$program"
done

echo "---- beside other Rust static libraries, from this compiler and from another"
for rustc in rustc "$HIEREC_CROSS/rustc"; do
    "$rustc" --edition 2021 --crate-type staticlib neighbour.rs
    "${c[@]}" -I"$prefix/include" neighbours.c "$lib/libhierec.a" libneighbour.a -o hierec-first
    "${c[@]}" -I"$prefix/include" neighbours.c libneighbour.a "$lib/libhierec.a" -o hierec-last
    ./hierec-first
    ./hierec-last
done

echo "---- other linkers, and the tools of BusyBox"
mkdir busybox
for applet in $(busybox --list | grep -vx 'ar\|strings\|install\|realpath\|printenv'); do ln -s "$(command -v busybox)" "busybox/$applet"; done
for tool in install realpath printenv; do ln -s /bin/false "busybox/$tool"; done
rustc --edition 2021 --crate-type staticlib neighbour.rs
for linker in gold lld; do
    # This compiler has no other linker to turn to.
    printf '#!/bin/sh\nexec cc "$@" -fuse-ld=%s\n' $linker >only-$linker
    chmod +x only-$linker
    PATH=$PWD/busybox:$PATH CC=$PWD/only-$linker sh "$checkout/packaging/seal.sh" "$CARGO_TARGET_DIR"/release/libhierec.{a,so} $linker.a
    "${c[@]}" -I"$prefix/include" neighbours.c libneighbour.a $linker.a -o sealed-by-$linker
    ./sealed-by-$linker
done
if NM=false sh "$checkout/packaging/seal.sh" "$CARGO_TARGET_DIR"/release/libhierec.{a,so} broken.a || [[ -e broken.a ]]; then
    fail "an archive was sealed without nm"
fi
PATH=$PWD/busybox:$PATH make -C "$checkout" --no-print-directory install-lib DESTDIR="$scratch/posix" PREFIX="$prefix" LIBDIR=lib64
diff -r "$prefix" "$scratch/posix$prefix"

echo "---- the release build on a coroutine's stack, and in a plugin that is unloaded"
"${c[@]}" -O1 -DSPARE=2048 -I"$prefix/include" "$checkout/tests/c/small_stack.c" "$lib/libhierec.a" -Wl,-z,now -o small-stack
for_each_kernel ./small-stack
# The plugin exports the calls of the archive, so the test can take it for the library.
"${c[@]}" -shared -Wl,--whole-archive "$lib/libhierec.a" -Wl,--no-whole-archive -o libhierec.so
"${c[@]}" -I"$prefix/include" "$checkout/tests/c/unload.c" -o unload
./unload

echo "---- control-flow protection"
if grep -q 'feature:.*IBT' <<<"$(readelf -n "$lib/libhierec.so" "$lib/libhierec.a")"; then
    fail "the libraries claim indirect branch tracking, which their code does not support"
fi
if grep -q cf-protection <<<"$(rustc -C help)"; then fail "this Rust can add the CET note: use it, and mend docs/install.md"; fi

echo "---- uninstall"
make -C "$checkout" --no-print-directory uninstall PREFIX="$prefix" LIBDIR=lib64
left=$(find "$prefix" ! -type d)
[[ -z $left ]] || fail "uninstall left $left"
