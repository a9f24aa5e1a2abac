// The options of a profile that keep each group in one rack or host.
#pragma once

#include "profile.h"

namespace hierec_ceph {

// Consecutive chunks that come from one named bucket.
struct Run {
    std::string bucket;
    unsigned chunks;
    bool operator==(const Run &) const = default;
};

// With neither set, the chunks are placed as in any other pool.
struct Locality {
    std::string type;      // crush-locality: CRUSH picks a bucket of this type for each group
    std::vector<Run> runs; // crush-group-buckets, and then crush-parity-buckets
};

// Throws BadProfile.
Locality read_locality(const Profile &profile, const Groups &groups);

} // namespace hierec_ceph
