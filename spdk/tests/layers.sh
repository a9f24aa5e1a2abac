#!/bin/sh
# Fails if the object files that it is given call each other in a circle.
set -eu
nm -A -g "$@" | awk '
    { file = $1; sub(/:.*/, "", file) }
    $(NF - 1) == "U" { uses[file " " $NF]; next }
    { home[$NF] = file }
    END { for (use in uses) { split(use, part, " "); if (part[2] in home) print part[1], home[part[2]] } }
' | tsort >/dev/null
