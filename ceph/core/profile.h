// What an erasure-code profile says about the code. Nothing in core/ knows Ceph's types.
#pragma once

#include <hierec.h>

#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace hierec_ceph {

// Ceph numbers a pool's chunks with a signed byte.
constexpr unsigned max_chunks = 127;

// Its message names the cause.
struct BadProfile : std::runtime_error {
    using std::runtime_error::runtime_error;
};

using Profile = std::map<std::string, std::string>;
using Groups = std::vector<hierec_group>;

inline unsigned width(const hierec_group &group) { return group.data + group.parity; }

// The sum of one field over all groups.
unsigned total(const Groups &groups, uint32_t hierec_group::*field);

// Of a pool's chunks. docs/format.md defines both.
enum class Order { data_first, by_group };

// All that decides what a pool stores.
struct Shape {
    Groups groups;
    unsigned format;
    Order order;
};

// Takes "2x6,2,1", "2×(6,2,1)", "(6,2,1) (10,4,2)", "6,2,1+10,4,2", "10+4" and the like.
Groups parse_groups(std::string_view text);

// The one spelling that a profile records.
std::string spell_groups(const Groups &groups);

// Also writes `groups`, `format`, `chunk-order`, `k` and `m` back, as the pool is to keep them.
Shape read_profile(Profile &profile);

// Off by default, as Ceph 20.2 can corrupt a degraded pool with them: see docs/ceph.md.
bool wants_deltas(const Profile &profile);

// Empty for a key that is not set.
std::string value_of(const Profile &profile, const std::string &key);

} // namespace hierec_ceph
