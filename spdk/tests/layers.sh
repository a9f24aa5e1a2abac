#!/bin/sh
# Fails if the object files that it is given call each other in a circle, or if a file of core/ includes a header
# from a folder that it may not use.
set -eu

# may_use FOLDER OTHER...
may_use() {
    if grep -n '#include "' "core/$1"/* | grep -Ev "#include \"($(echo "$@" | tr ' ' '|'))/"; then
        echo "core/$1 may include only from: $*" >&2
        exit 1
    fi
}
may_use base
may_use format base
may_use codec format base
may_use target codec format base
may_use member format base
may_use stripe member codec format base
may_use sweep stripe member codec format base
may_use lifecycle sweep stripe member codec format base

nm -A -g "$@" | awk '
    { file = $1; sub(/:.*/, "", file) }
    $(NF - 1) == "U" { uses[file " " $NF]; next }
    { home[$NF] = file }
    END { for (use in uses) { split(use, part, " "); if (part[2] in home) print part[1], home[part[2]] } }
' | tsort >/dev/null
