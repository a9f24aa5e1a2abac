#!/bin/sh
# install.sh install STATIC SHARED | install.sh command FOLDER | install.sh uninstall
# Run by the Makefile, which gives the directories and versions in the environment.
set -eu
umask 022
. packaging/put.sh

for directory in "$HIEREC_PREFIX" "$HIEREC_LIBDIR" "$HIEREC_INCLUDEDIR"; do
    case $directory in
    *[\"\'\\\#\$\;\&\|]*) problem="holds a character that pkg-config or CMake cannot take" ;;
    /* | "") continue ;;
    *) problem="is not an absolute path" ;;
    esac
    echo "$directory $problem: choose another PREFIX, LIBDIR or INCLUDEDIR" >&2
    exit 1
done

lib=${DESTDIR:-}$HIEREC_LIBDIR
include=${DESTDIR:-}$HIEREC_INCLUDEDIR
real_name=libhierec.so.$HIEREC_VERSION

command=${DESTDIR:-}$HIEREC_BINDIR/hierec
data=${DESTDIR:-}$HIEREC_DATADIR
manual=$data/man/man1/hierec.1
bash=$data/bash-completion/completions/hierec
zsh=$data/zsh/site-functions/_hierec
fish=$data/fish/vendor_completions.d/hierec.fish

if [ "$1" = command ]; then
    if [ ! -f "$2/hierec" ]; then
        echo "The command was not built, so it is not installed."
        exit
    fi
    put 755 "$2/hierec" "$command"
    put 644 "$2/hierec.1" "$manual"
    put 644 "$2/hierec.bash" "$bash"
    put 644 "$2/hierec.zsh" "$zsh"
    put 644 "$2/hierec.fish" "$fish"
    echo "Installed $command"
    exit
fi

if [ "$1" = uninstall ]; then
    rm -f "$command" "$manual" "$bash" "$zsh" "$fish"
    rm -f "$include/hierec.h" "$include/hierec.hpp" "$lib/libhierec.a" "$lib/libhierec.so" "$lib/$HIEREC_SONAME" \
        "$lib/$real_name" "$lib/pkgconfig/hierec.pc" \
        "$lib/cmake/hierec/hierec-config.cmake" "$lib/cmake/hierec/hierec-config-version.cmake"
    rmdir "$lib/cmake/hierec" 2>/dev/null || true
    exit
fi

# A directory as hierec.pc spells it: through ${prefix} where it can, so that pkg-config can relocate it.
pc_path() {
    case $1 in
    "$HIEREC_PREFIX"/*) printf '%s\n' "\${prefix}${1#"$HIEREC_PREFIX"}" ;;
    *) printf '%s\n' "$1" ;;
    esac
}

# fill NAME DIRECTORY: install the template NAME.in.
fill() {
    sed -e "s|@PREFIX@|$HIEREC_PREFIX|" \
        -e "s|@LIBDIR@|$(pc_path "$HIEREC_LIBDIR")|" \
        -e "s|@INCLUDEDIR@|$(pc_path "$HIEREC_INCLUDEDIR")|" \
        -e "s|@LIBDIR_TO_INCLUDEDIR@|${lib_to_include:-.}|" \
        -e "s|@VERSION@|$HIEREC_VERSION|" \
        -e "s|@SONAME@|$HIEREC_SONAME|" \
        -e "s|@STATIC_LIBS@|$HIEREC_STATIC_LIBS|" \
        -e "s|@POINTER_SIZE@|$pointer_size|" \
        "packaging/$1.in" >"$2/$1"
}

# The fifth byte of an ELF file is 1 for 32 bits and 2 for 64.
pointer_size=$((4 * $(od -An -tu1 -j4 -N1 "$3")))

mkdir -p "$include" "$lib/pkgconfig" "$lib/cmake/hierec"

# The way from one directory to the other, through their real names, so that CMake can relocate them.
from=$(cd "$lib" && pwd -P)
to=$(cd "$include" && pwd -P)/
up=
while [ "${to#"${from%/}"/}" = "$to" ]; do
    from=${from%/*} up=../$up
done
lib_to_include=$up${to#"${from%/}"/}
lib_to_include=${lib_to_include%/}

put 644 include/hierec.h "$include/hierec.h"
put 644 include/hierec.hpp "$include/hierec.hpp"
put 644 "$2" "$lib/libhierec.a"
put 755 "$3" "$lib/$real_name"
ln -sf "$real_name" "$lib/$HIEREC_SONAME"
ln -sf "$HIEREC_SONAME" "$lib/libhierec.so"
fill hierec.pc "$lib/pkgconfig"
fill hierec-config.cmake "$lib/cmake/hierec"
fill hierec-config-version.cmake "$lib/cmake/hierec"
echo "Installed hierec $HIEREC_VERSION in $lib and $include"
