# shellcheck shell=sh
# Sourced by the other scripts here. They keep to POSIX tools, among which `install` is not.

# put MODE SOURCE DESTINATION: a program that is using the old file keeps it.
put() {
    mkdir -p "${3%/*}"
    cp "$2" "$3.new"
    chmod "$1" "$3.new"
    mv -f "$3.new" "$3"
}
