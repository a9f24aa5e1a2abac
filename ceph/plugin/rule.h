// The CRUSH rule of a pool that keeps each group in one bucket.
#pragma once

#include "erasure-code/ErasureCode.h"
#include "placement.h"

namespace hierec_ceph {

// Returns the rule's number. Throws BadProfile if the map lacks something that the profile names.
int add_local_rule(const std::string &name, CrushWrapper &crush, const ceph::ErasureCode &options,
                   const Groups &groups, const Locality &locality);

} // namespace hierec_ceph
