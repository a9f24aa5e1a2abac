// Which chunks Ceph should read. It asks once to plan a read, again to learn whether the answers
// suffice, and again after each read error, and nothing tells these calls apart. docs/ceph.md lists
// what it assumes of the answers. Each function returns nothing if the read cannot succeed.
#pragma once

#include "coder.h"

namespace hierec_ceph {

std::optional<Chunks> old_path_reads(Coder &coder, Chunks wanted, Chunks available);

// The coder's order must be data-first.
std::optional<Chunks> optimised_path_reads(Coder &coder, Chunks wanted, Chunks available,
                                           bool has_deltas);

} // namespace hierec_ceph
