// The options of a profile that say which chunks share a rack or host.
#pragma once

#include "coder.h"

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

// Of a rule without locality. As in Ceph, a number below 1 counts as not given.
struct Domains {
    std::string type; // crush-failure-domain
    int osds_each;    // crush-osds-per-failure-domain
    int count;        // crush-num-failure-domains
};

// Throws BadProfile if the loss of one failure domain could lose data.
void check_domains(Coder &coder, const Domains &domains);

} // namespace hierec_ceph
